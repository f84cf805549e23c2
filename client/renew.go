package client

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Renew carries each grant whose date has not passed into the current epoch,
// and revokes those whose date has. It returns the grants that it changed.
// One provider's failure does not hold up the others.
func (o *Owner) Renew(ctx context.Context) (changed []Access, err error) {
	keys, err := o.all(ctx)
	if err != nil {
		return nil, err
	}
	standing := map[string][]owned{}
	for page := range slices.Chunk(keys, wire.MaxList) {
		views, err := o.views(ctx, page)
		if err != nil {
			return nil, err
		}
		for _, v := range views {
			for _, party := range v.Parties {
				if v.standingOrder(party.Provider) != nil {
					standing[party.Provider] = append(standing[party.Provider], v.owned)
				}
			}
		}
	}
	for _, provider := range slices.Sorted(maps.Keys(standing)) {
		for page := range slices.Chunk(standing[provider], wire.MaxOrders) {
			failure := retryOn(ctx, func() error {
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

// standingOrder returns a provider's dated grant only under the owner's own
// signature, so that a peer cannot invent one.
func (v *view) standingOrder(provider string) *wire.Order {
	party := partyOf(&v.View, provider)
	order := party.Grant
	if order == nil || party.Revoked || order.Until.IsZero() || order.Record != v.id || order.Provider != provider ||
		!v.Record.SigningKey.Signed(order.SignedBytes(v.ledgerID), order.Signature) {
		return nil
	}
	return order
}

func (o *Owner) renew(ctx context.Context, provider string, keys []owned) (changed []Access, err error) {
	views, err := o.views(ctx, keys)
	if err != nil {
		return nil, err
	}
	pools, err := o.c.poolsByName(ctx)
	if err != nil {
		return nil, err
	}
	// If this fails, grant says why below. Revocations must not wait for it.
	registration, _ := query[wire.Registration](ctx, o.c, call("GetProvider", provider))
	var due []view
	var revocations []wire.Order
	for _, v := range views {
		order, pool := v.standingOrder(provider), pools[v.Record.Pool]
		if order == nil || pool == nil {
			continue
		}
		switch live := order.Epoch >= pool.Epoch.Number; {
		case time.Now().Before(order.Until):
			if !live || order.ProviderKey != registration.Key {
				due = append(due, v)
			}
		case live:
			revocations = append(revocations, v.sign(wire.Order{Action: wire.Revoke, Provider: provider}))
			changed = append(changed, Access{Record: v.id, Pool: pool.Name, Provider: provider, State: Revoked, Epoch: order.Epoch})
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
	renewed, err := o.grant(ctx, wire.Renew, provider, due, func(v *view) time.Time { return v.standingOrder(provider).Until })
	return append(changed, renewed...), err
}

// unopposed drops the views of a grant of which any peer has later news.
func (o *Owner) unopposed(ctx context.Context, provider string, views []view) ([]view, error) {
	if len(views) == 0 {
		return nil, nil
	}
	answers, err := queryEach[[]wire.View](ctx, o.c, o.viewsCall(mapSlice(views, func(v view) owned { return v.owned })))
	if err != nil {
		return nil, err
	}
	var agreed []view
	for i, v := range views {
		ours := partyOf(&v.View, provider)
		if !slices.ContainsFunc(answers, func(answer []wire.View) bool {
			if i >= len(answer) {
				return false
			}
			theirs := partyOf(&answer[i], provider)
			return theirs.Grant != nil && (theirs.Grant.Sequence > ours.Grant.Sequence ||
				(theirs.Grant.Sequence == ours.Grant.Sequence && theirs.Revoked && !ours.Revoked))
		}) {
			agreed = append(agreed, v)
		}
	}
	return agreed, nil
}
