package consent

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Renew carries each grant whose date has not passed into the current epoch,
// and revokes those whose date has. It returns the grants that it changed.
// One provider's failure does not hold up the others.
func (o Owner) Renew(ctx context.Context) (changed []Position, err error) {
	due, err := calls.Doubting(ctx, o.survey)
	if err != nil {
		return nil, err
	}
	for _, provider := range slices.Sorted(maps.Keys(due)) {
		for page := range slices.Chunk(due[provider], wire.MaxOrders) {
			failure := calls.RetryOn(ctx, o.Caller.Insisting(ctx, func() error {
				positions, err := o.renew(ctx, provider, page)
				changed = append(changed, positions...)
				return err
			}, ledger.ErrConflict), ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed, ledger.ErrErased)
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("renewing for %s: %w", provider, failure))
			}
		}
	}
	return changed, err
}

// survey lists, by provider and on one peer's word, the records whose grants need a closer look.
func (o Owner) survey(ctx context.Context) (map[string][]owned.Keys, error) {
	keys, err := o.Catalogue.All(ctx)
	if err != nil {
		return nil, err
	}
	pools, err := o.Caller.PoolsByName(ctx)
	if err != nil {
		return nil, err
	}
	due, registered := map[string][]owned.Keys{}, map[string]*wire.Registration{}
	for page := range slices.Chunk(keys, wire.MaxList) {
		views, err := o.Catalogue.Views(ctx, page)
		if err != nil {
			return nil, err
		}
		for _, v := range views {
			for _, party := range v.Parties {
				name, order := party.Provider, datedOrder(&v, party.Provider)
				if order == nil {
					continue
				}
				if _, asked := registered[name]; !asked { // if this fails, the closer look says why
					registered[name], _ = calls.Query[*wire.Registration](ctx, o.Caller, calls.To("GetProvider", name))
				}
				if pool := pools[v.Record.Pool]; pool == nil || nextStep(order, pool, registered[name]) != "" {
					due[name] = append(due[name], v.Keys)
				}
			}
		}
	}
	return due, nil
}

// nextStep returns the action that a dated grant needs, if any.
func nextStep(order *wire.Order, pool *ledger.Pool, provider *wire.Registration) string {
	switch live, running := order.Epoch >= pool.Epoch.Number, time.Now().Before(order.Until); {
	case running && (!live || provider == nil || order.ProviderKey != provider.Key):
		return wire.Renew
	case !running && live:
		return wire.Revoke
	}
	return ""
}

// datedOrder returns a provider's dated grant only under the owner's own
// signature, so that a peer cannot invent one.
func datedOrder(v *owned.View, provider string) *wire.Order {
	party := owned.PartyOf(&v.View, provider)
	order := party.Grant
	if order == nil || v.Tombstone != nil || party.Revoked || order.Until.IsZero() || order.Record != v.ID || order.Provider != provider ||
		!v.Record.SigningKey.Signed(order.SignedBytes(v.LedgerID), order.Signature) {
		return nil
	}
	return order
}

// renew decides on an agreed basis. The chaincode would refuse to renew a revoked grant, but only after a peer had seen the key.
func (o Owner) renew(ctx context.Context, provider string, keys []owned.Keys) (changed []Position, err error) {
	basis, err := o.Catalogue.Basis(calls.Agreeing(ctx), keys, provider)
	if err != nil {
		return nil, err
	}
	due := basis
	due.Views, due.Keys = nil, nil
	var ending []owned.Keys
	var revocations []wire.Order
	for i, v := range basis.Views {
		order, pool := datedOrder(&v, provider), basis.Pools[v.Record.Pool]
		if order == nil {
			continue
		}
		switch nextStep(order, pool, basis.Provider) {
		case wire.Renew:
			due.Views, due.Keys = append(due.Views, v), append(due.Keys, basis.Keys[i])
		case wire.Revoke:
			ending, revocations = append(ending, v.Keys), append(revocations, revocationOf(&v, provider))
			changed = append(changed, Position{wire.Party{Record: v.ID, Pool: pool.Name, Provider: provider, Grant: order, Revoked: true}, pool})
		}
	}
	if len(revocations) > 0 {
		if _, err := o.order(ctx, ending, revocations); err != nil {
			return nil, err
		}
	}
	if len(due.Views) == 0 {
		return changed, nil
	}
	renewed, err := o.grant(ctx, wire.Renew, provider, due, func(v *owned.View) time.Time { return datedOrder(v, provider).Until })
	return append(changed, renewed...), err
}
