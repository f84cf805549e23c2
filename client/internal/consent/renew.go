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
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Renew carries direct grants into the current epoch, issues standing ones afresh where their stewards have changed, revokes
// those whose date has passed, and purges the shares of those that have ended otherwise. It does so for one provider, or with "" for all.
// It returns the grants that it changed. One provider's failure does not hold up the others.
func (o Owner) Renew(ctx context.Context, only string) (changed []Position, err error) {
	return o.renewWhere(ctx, o.Catalogue.Current, func(party wire.Party) bool { return party.Provider == cmp.Or(only, party.Provider) })
}

// RenewConditional is Renew for the grants of rules and tickets. It goes by the records that the catalogue last saw.
func (o Owner) RenewConditional(ctx context.Context) ([]Position, error) {
	seen := func(context.Context, calls.Source) ([]*index.Entry, error) { return o.Catalogue.Seen(), nil }
	return o.renewWhere(ctx, seen, func(party wire.Party) bool { return party.Grant != nil && party.Grant.Condition != nil })
}

func (o Owner) renewWhere(ctx context.Context, list func(context.Context, calls.Source) ([]*index.Entry, error), wanted func(wire.Party) bool) (changed []Position, _ error) {
	due, err := calls.WithSecondOpinion(ctx, o.Caller.OnePeer(), func(ctx context.Context, from calls.Source) (map[string][]owned.Keys, error) {
		entries, err := list(ctx, from)
		if err != nil {
			return nil, err
		}
		return o.survey(ctx, from, entries, wanted)
	})
	if err != nil {
		return nil, err
	}
	for _, provider := range slices.Sorted(maps.Keys(due)) {
		for page := range slices.Chunk(due[provider], wire.MaxOrders) {
			failure := o.Caller.Retry(ctx, untilDoneOrErased, func() error {
				positions, err := o.renew(ctx, provider, page)
				changed = append(changed, positions...)
				return err
			})
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("renewing for %s: %w", provider, failure))
			}
		}
	}
	return changed, err
}

// awaitsPurge is true of a grant that has ended with its rule or its provider.
func awaitsPurge(party wire.Party) bool { return party.Revoked && party.Shares != "" }

// survey lists, by provider and on one peer's word, the records whose grants need a closer look.
func (o Owner) survey(ctx context.Context, from calls.Source, entries []*index.Entry, wanted func(wire.Party) bool) (map[string][]owned.Keys, error) {
	pools, err := from.PoolsByName(ctx)
	if err != nil {
		return nil, err
	}
	due, registered := map[string][]owned.Keys{}, map[string]wire.Basis{}
	for _, entry := range entries {
		for _, party := range entry.Detail().Parties {
			if !wanted(party) {
				continue
			}
			name := party.Provider
			if awaitsPurge(party) {
				due[name] = append(due[name], o.Catalogue.KeysOf(entry.ID))
			}
			if party.Grant == nil || party.Revoked || party.Grant.Until.IsZero() || o.Catalogue.IsBack(entry.ID, name) || o.Catalogue.IsBack(entry.ID, "") {
				continue
			}
			keys := o.Catalogue.KeysOf(entry.ID)
			basis, asked := registered[name]
			if !asked { // if this fails, the closer look says why
				whole, _ := o.Catalogue.Basis(ctx, from, []owned.Keys{keys}, name)
				basis = whole.Basis
				registered[name] = basis
			}
			if pool := pools[entry.Pool]; pool == nil || nextStep(&party, pool, keyOf(basis), basis.Stewards) != "" {
				due[name] = append(due[name], keys)
			}
		}
	}
	return due, nil
}

// nextStep returns the action that a dated grant needs, if any. key is its provider's, or zero if that is unknown.
func nextStep(party *wire.Party, pool *ledger.Pool, key ledger.PublicKey, stewards []wire.Steward) string {
	order := party.Grant
	live, running := order.Kind() == wire.Standing || order.Epoch >= pool.Epoch.Number, time.Now().Before(order.Until)
	hasOtherKey := order.ProviderKey != key && !wire.IsTicket(order.Provider)
	switch {
	case running && (!live || hasOtherKey || (order.Kind() == wire.Standing && needsSplitting(party, stewards))):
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
	agreed, err := o.Catalogue.AgreedBasis(ctx, keys, provider)
	if err != nil {
		return nil, err
	}
	basis := agreed.Value()
	stewards := o.verified(keys[0].LedgerID, basis.Stewards)
	due := map[wire.Kind][]int{} // a renewal keeps its grant's kind
	var ending []int
	for at, v := range basis.Views {
		order, pool := datedOrder(&v, provider), basis.Pools[v.Record.Pool]
		party := owned.PartyOf(&v.View, provider)
		if awaitsPurge(party) {
			ending = append(ending, at)
		}
		if order == nil {
			continue
		}
		switch nextStep(&party, pool, keyOf(basis.Basis), stewards) {
		case wire.Renew:
			due[order.Kind()] = append(due[order.Kind()], at)
		case wire.Revoke:
			ending = append(ending, at)
		}
	}
	if changed, err = o.revokeIn(ctx, basis.Only(ending), provider); err != nil {
		return nil, err
	}
	asBefore := func(v *owned.View) choice { return chosenBefore(v, datedOrder(v, provider)) }
	for _, kind := range slices.Sorted(maps.Keys(due)) {
		part := calls.Part(agreed, func(whole owned.Basis) owned.Basis { return whole.Only(due[kind]) })
		renewed, err := o.grant(ctx, wire.Renew, provider, kind, part, asBefore)
		changed = append(changed, renewed...)
		if err != nil {
			return changed, err
		}
	}
	return changed, nil
}

// revokeIn revokes a provider's grant of each of a basis's records, and returns them.
func (o Owner) revokeIn(ctx context.Context, basis owned.Basis, provider string) ([]Position, error) {
	if len(basis.Views) == 0 {
		return nil, nil
	}
	if _, err := o.order(ctx, keysOf(basis.Views), lists.Map(basis.Views, func(v owned.View) wire.Order { return revocationOf(&v, provider, time.Time{}) })); err != nil {
		return nil, err
	}
	return lists.Map(basis.Views, func(v owned.View) Position {
		party := owned.PartyOf(&v.View, provider)
		party.Revoked = true
		return Position{Party: party, Pool: basis.Pools[v.Record.Pool]}
	}), nil
}
