package consent

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Revocation says when a withdrawn grant stops working for a provider who kept it.
type Revocation struct {
	Record   ledger.ID `json:"record"`
	Provider string    `json:"provider"`
	Pool     string    `json:"pool"`
	// DeadIn is the first epoch in which the grant opens nothing, and Dead whether that has begun.
	DeadIn uint64 `json:"dead_in"`
	Dead   bool   `json:"dead"`
	// Due is when that epoch should begin. It is zero in a pool that rotates on demand.
	Due time.Time `json:"due,omitzero"`
	// Released is when anyone in the provider's organisation last claimed the record's key. NeverReleased
	// means that by the ledger's history nobody there ever did, had a direct grant of it, or deposited it,
	// that no ticket was used for it, and that it was not moved from a stolen key.
	// A ledger that was restored from a backup has lost the later part of its history.
	Released      time.Time `json:"released,omitzero"`
	NeverReleased bool      `json:"never_released"`
}

// revocationOf signs an order that no earlier one equals, so that seeing it on the ledger proves that it is recent.
func revocationOf(v *owned.View, provider string, rulesUntil time.Time) wire.Order {
	order := wire.Order{Action: wire.Revoke, Provider: provider, Until: rulesUntil}
	_, _ = rand.Read(order.GrantDigest[:]) // documented never to fail
	return sign(v, order)
}

// A RevokeResult is what became of one grant. With an error, the Revocation is zero unless only the next epoch could not start.
type RevokeResult struct {
	Revocation
	Err error
}

// Revoke withdraws a provider's grants of up to wire.MaxOrders different records, and their renewal, in one
// transaction. It orders that even where it sees no grant, since an endorser may be holding one back.
// The same orders take the records out of the provider's rules that were made until a time, unless that is zero.
func (o Owner) Revoke(ctx context.Context, provider string, ids []ledger.ID, rulesUntil time.Time) []RevokeResult {
	after, err := o.revokeLive(ctx, provider, ids, rulesUntil)
	if code := ledger.CodeOf(err); len(ids) > 1 && (code == ledger.ErrNotFound || code == ledger.ErrForbidden) {
		half := len(ids) / 2 // one that is no record of the owner's must not hold up the rest
		return append(o.Revoke(ctx, provider, ids[:half], rulesUntil), o.Revoke(ctx, provider, ids[half:], rulesUntil)...)
	}
	return lists.Map(ids, func(id ledger.ID) RevokeResult {
		at := slices.IndexFunc(after.Views, func(v owned.View) bool { return v.ID == id })
		switch {
		case err != nil:
			return RevokeResult{Err: err}
		case at < 0:
			return RevokeResult{Err: calls.Erased(id)}
		}
		return o.revoked(&after.Views[at], after.Pools[after.Views[at].Record.Pool], provider)
	})
}

// revokeLive returns an account of those of the records that are not erased, with its orders carried out.
func (o Owner) revokeLive(ctx context.Context, provider string, ids []ledger.ID, rulesUntil time.Time) (after owned.Basis, err error) {
	keys, err := o.Catalogue.Find(ctx, o.Caller.Majority(), ids...)
	if err != nil {
		return after, err
	}
	err = o.Caller.Retry(ctx, untilDoneOrErased, func() error {
		before, err := o.Catalogue.AgreedBasis(ctx, keys, "")
		live := slices.DeleteFunc(before.Value().Views, func(v owned.View) bool { return v.Tombstone != nil })
		if err != nil || len(live) == 0 {
			after = owned.Basis{}
			return err
		}
		orders := lists.Map(live, func(v owned.View) wire.Order { return revocationOf(&v, provider, rulesUntil) })
		agreed, err := o.order(ctx, keysOf(live), orders)
		after = agreed.Value()
		if err == nil {
			o.Catalogue.Saw(agreed)
		}
		return err
	})
	return after, err
}

func (o Owner) revoked(v *owned.View, pool *ledger.Pool, provider string) RevokeResult {
	grant := party.GrantOf(owned.PartyOf(&v.View, provider))
	if grant.Grant == nil && grant.Stopped.IsZero() {
		return RevokeResult{Err: ledger.ErrNotGranted.Errorf("%s has no grant of %s to revoke", provider, v.ID.Short())}
	}
	r := Revocation{Record: v.ID, Provider: provider, Pool: pool.Name, DeadIn: grant.LastKey() + 1}
	organisation, _, _ := strings.Cut(provider, "/")
	r.Released, r.NeverReleased = o.released(v, organisation)
	r.Dead = pool.Epoch.Number >= r.DeadIn
	if !r.Dead {
		r.Due = pool.Due()
	}
	return RevokeResult{Revocation: r}
}

// EndEpoch starts the prepared epoch in which a revoked grant is dead, unless that has begun.
func (o Owner) EndEpoch(ctx context.Context, r Revocation) error {
	keys, err := o.Catalogue.Find(ctx, o.Caller.OnePeer(), r.Record)
	if err != nil {
		return err
	}
	dead := o.effect(keys, func(now owned.Basis) (bool, error) { return now.Pools[r.Pool].Epoch.Number >= r.DeadIn, nil })
	err = o.Caller.Retry(ctx, untilDone, func() error {
		before, begun, err := dead.Check(ctx)
		if begun || err != nil {
			return err
		}
		if err := obstacle(before.Value()); err != nil {
			return err
		}
		order := sign(&before.Value().Views[0], wire.Order{Action: wire.Rotate, Provider: r.Provider, Epoch: r.DeadIn - 1})
		after, err := calls.SubmitConfirmed(ctx, o.Caller, calls.Once, functions.CommitRevocation.Call(order), dead)
		if err != nil && len(after.Value().Views) > 0 {
			return cmp.Or(obstacle(after.Value()), err)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("the grant is withdrawn, but the next epoch cannot start now: %w", err)
	}
	return nil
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
