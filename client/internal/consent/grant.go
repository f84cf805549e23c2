package consent

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Grant lets a provider read records until their pool's next rotation. If it
// fails part of the way, it also returns the grants that it made.
func (o Owner) Grant(ctx context.Context, provider string, ids []ledger.ID, until time.Time) ([]Position, error) {
	until = until.UTC().Truncate(time.Millisecond)
	if !until.IsZero() && (!until.After(time.Now()) || until.Year() > 9999) {
		return nil, ledger.ErrInvalid.Errorf("a grant must end in the future, and before the year 10000")
	}
	seen := map[ledger.ID]bool{}
	keys, err := o.Catalogue.Find(calls.Agreeing(ctx), slices.DeleteFunc(slices.Clone(ids), func(id ledger.ID) bool {
		repeated := seen[id]
		seen[id] = true
		return repeated
	})...)
	if err != nil {
		return nil, err
	}
	var granted []Position
	for page := range slices.Chunk(keys, wire.MaxOrders) {
		err := o.Caller.Insist(ctx, func() error {
			basis, err := o.basis(ctx, page, provider)
			if err != nil {
				return err
			}
			access, err := o.grant(ctx, wire.Grant, provider, basis, func(*owned.View) time.Time { return until })
			granted = append(granted, access...)
			return err
		})
		if err != nil {
			return granted, err
		}
		progress.Report(ctx, "granting", len(granted), len(keys))
	}
	return granted, nil
}

// grant makes one attempt at one transaction, on an agreed basis.
func (o Owner) grant(ctx context.Context, action, provider string, basis owned.Basis, until func(*owned.View) time.Time) ([]Position, error) {
	views := basis.Views
	key, err := o.providerKey(provider, basis)
	if err != nil {
		return nil, err
	}
	unlocked, err := unlock(basis)
	if err != nil {
		return nil, err
	}
	orders, positions := make([]wire.Order, len(views)), make([]Position, len(views))
	err = parallel.Each(len(views), func(i int) (err error) {
		v, pool := &views[i], basis.Pools[views[i].Record.Pool]
		order := wire.Order{Action: action, Provider: provider, Epoch: pool.Epoch.Number, ProviderKey: key, Until: until(v)}
		order.Sealed, err = sealed.Seal(key, sealed.GrantContext(v.LedgerID, v.ID, order.Epoch, provider), sealed.Grant{Key: unlocked[i], Note: v.Opened}.Bytes())
		orders[i] = sign(v, order)
		positions[i] = Position{wire.Party{Record: v.ID, Pool: pool.Name, Provider: provider, Grant: &order}, pool}
		return err
	})
	if err != nil {
		return nil, err
	}
	if _, err := o.order(ctx, keysOf(views), orders); err != nil {
		return nil, fmt.Errorf("%w; an endorser may have seen the sealed key, which works until the pool next rotates", err)
	}
	return positions, nil
}
