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
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Renew carries each grant whose date has not passed into the current epoch,
// and revokes those whose date has. It returns the grants that it changed.
// One provider's failure does not hold up the others.
func (o Owner) Renew(ctx context.Context) (changed []Position, err error) {
	keys, err := o.Catalogue.All(ctx)
	if err != nil {
		return nil, err
	}
	dated := map[string][]owned.Keys{}
	for page := range slices.Chunk(keys, wire.MaxList) {
		views, err := o.Catalogue.Views(ctx, page)
		if err != nil {
			return nil, err
		}
		for _, v := range views {
			for _, party := range v.Parties {
				if datedOrder(&v, party.Provider) != nil {
					dated[party.Provider] = append(dated[party.Provider], v.Keys)
				}
			}
		}
	}
	for _, provider := range slices.Sorted(maps.Keys(dated)) {
		for page := range slices.Chunk(dated[provider], wire.MaxOrders) {
			failure := calls.RetryOn(ctx, func() error {
				access, err := o.renew(ctx, provider, page)
				changed = append(changed, access...)
				return err
			}, ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed, ledger.ErrErased)
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("renewing for %s: %w", provider, failure))
			}
		}
	}
	return changed, err
}

// datedOrder returns a provider's dated grant only under the owner's own
// signature, so that a peer cannot invent one.
func datedOrder(v *owned.View, provider string) *wire.Order {
	party := owned.PartyOf(&v.View, provider)
	order := party.Grant
	if order == nil || party.Revoked || order.Until.IsZero() || order.Record != v.ID || order.Provider != provider ||
		!v.Record.SigningKey.Signed(order.SignedBytes(v.LedgerID), order.Signature) {
		return nil
	}
	return order
}

func (o Owner) renew(ctx context.Context, provider string, keys []owned.Keys) (changed []Position, err error) {
	views, err := o.Catalogue.Views(ctx, keys)
	if err != nil {
		return nil, err
	}
	pools, err := o.Caller.PoolsByName(ctx)
	if err != nil {
		return nil, err
	}
	// If this fails, grant says why below. Revocations must not wait for it.
	registration, _ := calls.Query[wire.Registration](ctx, o.Caller, calls.To("GetProvider", provider))
	var due []owned.View
	var revocations []wire.Order
	for _, v := range views {
		order, pool := datedOrder(&v, provider), pools[v.Record.Pool]
		if order == nil || pool == nil {
			continue
		}
		switch live := order.Epoch >= pool.Epoch.Number; {
		case time.Now().Before(order.Until):
			if !live || order.ProviderKey != registration.Key {
				due = append(due, v)
			}
		case live:
			revocations = append(revocations, sign(&v, wire.Order{Action: wire.Revoke, Provider: provider}))
			changed = append(changed, Position{wire.Party{Record: v.ID, Pool: pool.Name, Provider: provider, Grant: order, Revoked: true}, pool})
		}
	}
	if len(revocations) > 0 {
		if err := o.order(ctx, revocations...); err != nil {
			return nil, err
		}
	}
	// The chaincode would refuse to renew a revoked grant, but only after a peer had seen the renewal.
	if due, err = o.unopposed(ctx, provider, due); len(due) == 0 {
		return changed, err
	}
	renewed, err := o.grant(ctx, wire.Renew, provider, due, func(v *owned.View) time.Time { return datedOrder(v, provider).Until })
	return append(changed, renewed...), err
}

// unopposed drops the views of a grant of which any peer has later news.
func (o Owner) unopposed(ctx context.Context, provider string, views []owned.View) ([]owned.View, error) {
	if len(views) == 0 {
		return nil, nil
	}
	answers, err := calls.QueryEach[[]wire.View](ctx, o.Caller, o.Catalogue.ViewsCall(lists.Map(views, func(v owned.View) owned.Keys { return v.Keys })))
	if err != nil {
		return nil, err
	}
	var agreed []owned.View
	for i, v := range views {
		ours := owned.PartyOf(&v.View, provider)
		if !slices.ContainsFunc(answers, func(answer []wire.View) bool {
			if i >= len(answer) {
				return false
			}
			theirs := owned.PartyOf(&answer[i], provider)
			return theirs.Grant != nil && (theirs.Grant.Sequence > ours.Grant.Sequence ||
				(theirs.Grant.Sequence == ours.Grant.Sequence && theirs.Revoked && !ours.Revoked))
		}) {
			agreed = append(agreed, v)
		}
	}
	return agreed, nil
}
