package consent

import (
	"cmp"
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

// Renew carries direct grants into the current epoch, issues standing ones afresh where
// their stewards have changed, and revokes those whose date has passed. It returns the grants that it changed.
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
	due, registered := map[string][]owned.Keys{}, map[string]wire.Basis{}
	for page := range slices.Chunk(keys, wire.MaxList) {
		views, err := o.Catalogue.Views(ctx, page)
		if err != nil {
			return nil, err
		}
		for _, v := range views {
			for _, party := range v.Parties {
				name := party.Provider
				if datedOrder(&v, name) == nil {
					continue
				}
				basis, asked := registered[name]
				if !asked { // if this fails, the closer look says why
					whole, _ := o.Catalogue.Basis(ctx, []owned.Keys{v.Keys}, name)
					basis = whole.Basis
					registered[name] = basis
				}
				if pool := pools[v.Record.Pool]; pool == nil || nextStep(&party, pool, keyOf(basis), basis.Stewards) != "" {
					due[name] = append(due[name], v.Keys)
				}
			}
		}
	}
	return due, nil
}

// nextStep returns the action that a dated grant needs, if any. key is its provider's, or zero if that is unknown.
func nextStep(party *wire.Party, pool *ledger.Pool, key ledger.PublicKey, stewards []wire.Steward) string {
	order := party.Grant
	live, running := order.Standing != nil || order.Epoch >= pool.Epoch.Number, time.Now().Before(order.Until)
	switch {
	case running && (!live || order.ProviderKey != key || (order.Standing != nil && needsSplitting(party, stewards))):
		return wire.Renew
	case !running && live:
		return wire.Revoke
	}
	return ""
}

// keyOf returns a provider's or a team's key, unverified.
func keyOf(basis wire.Basis) ledger.PublicKey {
	if basis.Team != nil {
		return basis.Team.Key
	}
	return cmp.Or(basis.Provider, new(wire.Registration)).Key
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
	direct, standing := basis, basis // a renewal keeps its grant's kind
	direct.Views, direct.Keys, standing.Views = nil, nil, nil
	stewards := o.verified(keys[0].LedgerID, basis.Stewards)
	var ending []owned.Keys
	var revocations []wire.Order
	for i, v := range basis.Views {
		order, pool := datedOrder(&v, provider), basis.Pools[v.Record.Pool]
		if order == nil {
			continue
		}
		party := owned.PartyOf(&v.View, provider)
		switch step := nextStep(&party, pool, keyOf(basis.Basis), stewards); {
		case step == wire.Renew && order.Standing != nil:
			standing.Views = append(standing.Views, v)
		case step == wire.Renew:
			direct.Views, direct.Keys = append(direct.Views, v), append(direct.Keys, basis.Keys[i])
		case step == wire.Revoke:
			ending, revocations = append(ending, v.Keys), append(revocations, revocationOf(&v, provider))
			changed = append(changed, Position{wire.Party{Record: v.ID, Pool: pool.Name, Provider: provider, Grant: order, Revoked: true}, pool})
		}
	}
	if len(revocations) > 0 {
		if _, err := o.order(ctx, ending, revocations); err != nil {
			return nil, err
		}
	}
	for i, due := range []owned.Basis{direct, standing} {
		if len(due.Views) > 0 && err == nil {
			var renewed []Position
			renewed, err = o.grant(ctx, wire.Renew, provider, i == 1, due, func(v *owned.View) choice { return chosenBefore(v, datedOrder(v, provider)) })
			changed = append(changed, renewed...)
		}
	}
	return changed, err
}
