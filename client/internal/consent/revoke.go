package consent

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Revocation is client.Revocation.
type Revocation struct {
	Record         ledger.ID
	Provider, Pool string
	DeadIn         uint64
	Dead           bool
	Due, Released  time.Time
	NeverReleased  bool
}

// revocationOf signs an order that no earlier one equals, so that seeing it on the ledger proves that it is recent.
func revocationOf(v *owned.View, provider string) wire.Order {
	order := wire.Order{Action: wire.Revoke, Provider: provider}
	_, _ = rand.Read(order.GrantDigest[:]) // documented never to fail
	return sign(v, order)
}

// Revoke withdraws a grant and its renewal. It orders that even if it sees no grant, since an endorser may be holding one back.
func (o Owner) Revoke(ctx context.Context, id ledger.ID, provider string) (Revocation, error) {
	keys, err := o.Catalogue.Find(calls.Agreeing(ctx), id)
	if err != nil {
		return Revocation{}, err
	}
	var after owned.Basis
	err = o.Caller.Insist(ctx, func() error {
		before, err := o.basis(ctx, keys, "")
		if err == nil {
			after, err = o.order(ctx, keys, []wire.Order{revocationOf(&before.Views[0], provider)})
		}
		return err
	})
	if err != nil {
		return Revocation{}, err
	}
	v := &after.Views[0]
	party, pool := owned.PartyOf(&v.View, provider), after.Pools[v.Record.Pool]
	if party.Grant == nil {
		return Revocation{}, ledger.ErrNotGranted.Errorf("%s has no grant of %s to revoke", provider, id.Short())
	}
	revocation := Revocation{Record: id, Provider: provider, Pool: pool.Name, DeadIn: party.LastKey() + 1}
	organisation, _, _ := strings.Cut(provider, "/")
	revocation.Released, revocation.NeverReleased = o.released(v, organisation)
	if revocation.Dead = pool.Epoch.Number >= revocation.DeadIn; !revocation.Dead {
		revocation.Due = pool.Due()
	}
	return revocation, nil
}

// RevokeNow is Revoke, and then starts the pool's prepared epoch. If only that fails, the Revocation still holds.
func (o Owner) RevokeNow(ctx context.Context, id ledger.ID, provider string) (Revocation, error) {
	revocation, err := o.Revoke(ctx, id, provider)
	if err != nil || revocation.Dead {
		return revocation, err
	}
	keys, err := o.Catalogue.Find(ctx, id)
	if err != nil {
		return revocation, err
	}
	var now owned.Basis
	dead := func(ctx context.Context) (bool, error) {
		seen, err := o.Catalogue.Basis(ctx, keys, "")
		if err != nil {
			return false, err
		}
		now = seen
		return now.Pools[revocation.Pool].Epoch.Number >= revocation.DeadIn, nil
	}
	err = o.Caller.Insist(ctx, func() error {
		if begun, err := dead(calls.Agreeing(ctx)); begun || err != nil {
			return err
		}
		if err := obstacle(now); err != nil {
			return err
		}
		order := sign(&now.Views[0], wire.Order{Action: wire.Rotate, Provider: provider, Epoch: revocation.DeadIn - 1})
		if err := o.Caller.Settle(ctx, calls.To("CommitRevocation").With(calls.Encode(order)), dead); err != nil {
			return cmp.Or(obstacle(now), err)
		}
		return nil
	})
	if err != nil {
		return revocation, fmt.Errorf("the grant is withdrawn, but the next epoch cannot start now: %w", err)
	}
	revocation.Dead, revocation.Due = true, time.Time{}
	return revocation, nil
}

// obstacle returns why, by an agreed answer, a record's owner cannot start an epoch. A peer's verdict could hide that.
func obstacle(now owned.Basis) error {
	v := &now.Views[0]
	if v.Tombstone != nil {
		return calls.Erased(v.ID)
	}
	if !now.Pools[v.Record.Pool].Prepared() {
		return ledger.ErrNotReady.Errorf("no keeper has finished preparing the next epoch of pool %q", v.Record.Pool)
	}
	return nil
}
