package consent

import (
	"context"
	"fmt"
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
	Due            time.Time
}

// Revoke withdraws a grant and its renewal. Peers stop serving it at once, but
// a kept copy works until the pool's next epoch. It is safe to repeat.
func (o Owner) Revoke(ctx context.Context, id ledger.ID, provider string) (revocation Revocation, err error) {
	err = calls.Retry(ctx, func() error {
		v, err := o.Catalogue.LiveView(ctx, id)
		if err != nil {
			return err
		}
		party := owned.PartyOf(&v.View, provider)
		if party.Grant == nil {
			return ledger.ErrNotGranted.Errorf("%s has no grant of %s to revoke", provider, id.Short())
		}
		if party.Revoked {
			err = o.confirmRevoked(ctx, provider, v)
		} else {
			err = o.order(ctx, sign(v, wire.Order{Action: wire.Revoke, Provider: provider}))
		}
		if err != nil {
			return err
		}
		pool, err := o.Caller.Pool(ctx, v.Record.Pool)
		revocation = Revocation{Record: id, Provider: provider, Pool: pool.Name, DeadIn: party.Grant.Epoch + 1}
		if revocation.Dead = pool.Epoch.Number >= revocation.DeadIn; !revocation.Dead {
			revocation.Due = pool.Due()
		}
		return err
	})
	return revocation, err
}

func (o Owner) confirmRevoked(ctx context.Context, provider string, v *owned.View) error {
	agreed, err := o.unopposed(ctx, provider, []owned.View{*v})
	if err == nil && len(agreed) == 0 {
		return ledger.ErrStale.Errorf("the peer is behind: another knows a later grant of %s", v.ID.Short())
	}
	return err
}

// RevokeNow is Revoke, and then starts the pool's prepared epoch, which ends
// everybody's grants in that pool. If that fails with ledger.ErrNotReady or
// ledger.ErrTooSoon, the returned Revocation still holds.
func (o Owner) RevokeNow(ctx context.Context, id ledger.ID, provider string) (revocation Revocation, err error) {
	err = calls.Retry(ctx, func() (err error) {
		if revocation, err = o.Revoke(ctx, id, provider); err != nil || revocation.Dead {
			return err
		}
		v, err := o.Catalogue.LiveView(ctx, id)
		if err != nil {
			return err
		}
		order := sign(v, wire.Order{Action: wire.Rotate, Provider: provider, Epoch: revocation.DeadIn - 1})
		if _, err := o.Caller.Ledger.Submit(ctx, calls.To("CommitRevocation").With(calls.Encode(order))); err != nil {
			return fmt.Errorf("the grant is withdrawn, but the next epoch cannot start now: %w", err)
		}
		revocation.Dead, revocation.Due = true, time.Time{}
		return nil
	})
	return revocation, err
}
