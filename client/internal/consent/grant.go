package consent

import (
	"context"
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
	keys, err := o.Catalogue.Find(ctx, slices.DeleteFunc(slices.Clone(ids), func(id ledger.ID) bool {
		repeated := seen[id]
		seen[id] = true
		return repeated
	})...)
	if err != nil {
		return nil, err
	}
	var granted []Position
	for page := range slices.Chunk(keys, wire.MaxOrders) {
		err := calls.Retry(ctx, func() error {
			views, err := o.Catalogue.Views(ctx, page)
			if err != nil {
				return err
			}
			access, err := o.grant(ctx, wire.Grant, provider, views, func(*owned.View) time.Time { return until })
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

// grant makes one attempt at one transaction.
func (o Owner) grant(ctx context.Context, action, provider string, views []owned.View, until func(*owned.View) time.Time) ([]Position, error) {
	if at := slices.IndexFunc(views, func(v owned.View) bool { return v.Tombstone != nil }); at >= 0 {
		return nil, calls.Erased(views[at].ID)
	}
	registration, err := registrationOf(ctx, o.Caller, provider)
	if err != nil {
		return nil, err
	}
	keys, err := o.unlock(ctx, views, o.Caller.AgreedPool)
	if err != nil {
		return nil, err
	}
	orders, access := make([]wire.Order, len(views)), make([]Position, len(views))
	err = parallel.Each(len(views), func(i int) (err error) {
		v, pool := &views[i], keys[i].Pool
		order := wire.Order{Action: action, Provider: provider, Epoch: pool.Epoch.Number, ProviderKey: registration.Key, Until: until(v)}
		order.Sealed, err = sealed.Seal(registration.Key, sealed.GrantContext(v.LedgerID, v.ID, order.Epoch, provider), sealed.Grant{Key: keys[i].Key, Note: v.Opened}.Bytes())
		orders[i] = sign(v, order)
		access[i] = Position{wire.Party{Record: v.ID, Pool: pool.Name, Provider: provider, Grant: &order}, pool}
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
