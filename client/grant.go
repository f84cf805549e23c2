package client

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GrantOptions say how long a grant should last. The zero value means this epoch only.
type GrantOptions struct {
	// Until asks Owner.Renew to carry the grant across rotations until then.
	Until time.Time
}

// Grant lets a provider read records until their pool's next rotation. If it
// fails part of the way, it also returns the grants that it made.
func (o *Owner) Grant(ctx context.Context, provider string, ids []ledger.ID, options GrantOptions) ([]Access, error) {
	until := options.Until.UTC().Truncate(time.Millisecond)
	if !until.IsZero() && (!until.After(time.Now()) || until.Year() > 9999) {
		return nil, ledger.ErrInvalid.Errorf("a grant must end in the future, and before the year 10000")
	}
	seen := map[ledger.ID]bool{}
	keys, err := o.find(ctx, slices.DeleteFunc(slices.Clone(ids), func(id ledger.ID) bool {
		repeated := seen[id]
		seen[id] = true
		return repeated
	})...)
	if err != nil {
		return nil, err
	}
	var granted []Access
	for page := range slices.Chunk(keys, wire.MaxOrders) {
		err := retry(ctx, func() error {
			views, err := o.views(ctx, page)
			if err != nil {
				return err
			}
			access, err := o.grant(ctx, wire.Grant, provider, views, func(*view) time.Time { return until })
			granted = append(granted, access...)
			return err
		})
		if err != nil {
			return granted, err
		}
		progress(ctx, "granting", len(granted), len(keys))
	}
	return granted, nil
}

// grant makes one attempt at one transaction.
func (o *Owner) grant(ctx context.Context, action, provider string, views []view, until func(*view) time.Time) ([]Access, error) {
	if at := slices.IndexFunc(views, func(v view) bool { return v.Tombstone != nil }); at >= 0 {
		return nil, erasedError(views[at].id)
	}
	registration, err := o.c.registration(ctx, provider)
	if err != nil {
		return nil, err
	}
	keys, err := o.unlock(ctx, views, o.c.agreedPool)
	if err != nil {
		return nil, err
	}
	orders, access := make([]wire.Order, len(views)), make([]Access, len(views))
	err = parallel.Each(len(views), func(i int) (err error) {
		v, pool := &views[i], keys[i].pool
		order := wire.Order{Action: action, Provider: provider, Epoch: pool.Epoch.Number, ProviderKey: registration.Key, Until: until(v)}
		order.Sealed, err = seal(registration.Key, grantContext(v.ledgerID, v.id, order.Epoch, provider), grant{keys[i].key, v.note}.bytes())
		orders[i] = v.sign(order)
		access[i] = accessOf(&wire.Party{Record: v.id, Pool: pool.Name, Provider: provider, Grant: &order}, pool)
		return err
	})
	if err == nil {
		err = o.order(ctx, orders...)
	}
	if err != nil {
		return nil, err
	}
	return access, nil
}

func (v *view) sign(order wire.Order) wire.Order {
	order.Record, order.Sequence = v.id, v.Sequence
	order.Sign(v.ledgerID, v.signingKey())
	return order
}

func (o *Owner) order(ctx context.Context, orders ...wire.Order) error {
	_, err := o.c.ledger.Submit(ctx, call("Consent").with(marshal(orders)))
	return err
}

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
}

// Revoke withdraws a grant and its renewal. Peers stop serving it at once, but
// a kept copy works until the pool's next epoch. It is safe to repeat.
func (o *Owner) Revoke(ctx context.Context, id ledger.ID, provider string) (revocation Revocation, err error) {
	err = retry(ctx, func() error {
		v, err := o.liveView(ctx, id)
		if err != nil {
			return err
		}
		party := partyOf(&v.View, provider)
		if party.Grant == nil {
			return ledger.ErrNotGranted.Errorf("%s has no grant of %s to revoke", provider, id.Short())
		}
		if party.Revoked {
			err = o.confirmRevoked(ctx, provider, v)
		} else {
			err = o.order(ctx, v.sign(wire.Order{Action: wire.Revoke, Provider: provider}))
		}
		if err != nil {
			return err
		}
		pool, err := o.c.pool(ctx, v.Record.Pool)
		revocation = Revocation{Record: id, Provider: provider, Pool: pool.Name, DeadIn: party.Grant.Epoch + 1}
		if revocation.Dead = pool.Epoch.Number >= revocation.DeadIn; !revocation.Dead {
			revocation.Due = pool.Due()
		}
		return err
	})
	return revocation, err
}

func (o *Owner) confirmRevoked(ctx context.Context, provider string, v *view) error {
	agreed, err := o.unopposed(ctx, provider, []view{*v})
	if err == nil && len(agreed) == 0 {
		return ledger.ErrStale.Errorf("the peer is behind: another knows a later grant of %s", v.id.Short())
	}
	return err
}

// RevokeNow is Revoke, and then starts the pool's prepared epoch, which ends
// everybody's grants in that pool. If that fails with ledger.ErrNotReady or
// ledger.ErrTooSoon, the returned Revocation still holds.
func (o *Owner) RevokeNow(ctx context.Context, id ledger.ID, provider string) (revocation Revocation, err error) {
	err = retry(ctx, func() (err error) {
		if revocation, err = o.Revoke(ctx, id, provider); err != nil || revocation.Dead {
			return err
		}
		v, err := o.liveView(ctx, id)
		if err != nil {
			return err
		}
		order := v.sign(wire.Order{Action: wire.Rotate, Provider: provider, Epoch: revocation.DeadIn - 1})
		if _, err := o.c.ledger.Submit(ctx, call("CommitRevocation").with(marshal(order))); err != nil {
			return fmt.Errorf("the grant is withdrawn, but the next epoch cannot start now: %w", err)
		}
		revocation.Dead, revocation.Due = true, time.Time{}
		return nil
	})
	return revocation, err
}
