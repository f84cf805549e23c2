package consent

import (
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Closed is what an erasure would destroy.
type Closed struct {
	View   owned.View   // as a majority shows it
	Claims []wire.Event // nil, and not empty, if the record is erased already
	First  ledger.ID    // that it had, if it was moved from another key
	Err    error
}

// Close revokes the standing grants of up to wire.MaxOrders different records, so that no claim can race their erasure.
func (o Owner) Close(ctx context.Context, ids []ledger.ID) []Closed {
	byID, err := o.closeTogether(ctx, ids)
	if code := ledger.CodeOf(err); len(ids) > 1 && (code == ledger.ErrNotFound || code == ledger.ErrForbidden) {
		half := len(ids) / 2 // one that is no record of the owner's must not hold up the rest
		return append(o.Close(ctx, ids[:half]), o.Close(ctx, ids[half:])...)
	}
	return lists.Map(ids, func(id ledger.ID) Closed {
		if err != nil {
			return Closed{Err: err}
		}
		return byID[id]
	})
}

func (o Owner) closeTogether(ctx context.Context, ids []ledger.ID) (closed map[ledger.ID]Closed, err error) {
	keys, err := o.Catalogue.Find(ctx, o.Caller.Majority(), ids...)
	if err != nil {
		return nil, err
	}
	stewards, err := o.Caller.Majority().Stewards(ctx)
	if err != nil {
		return nil, err
	}
	err = o.Caller.Retry(ctx, untilDoneOrErased, func() error {
		basis, err := o.Catalogue.AgreedBasis(ctx, keys, "")
		if err != nil {
			return err
		}
		closed = map[ledger.ID]Closed{}
		for _, v := range basis.Value().Views {
			closed[v.ID] = Closed{View: v}
		}
		live := slices.DeleteFunc(basis.Value().Views, func(v owned.View) bool { return v.Tombstone != nil })
		// With stewards there may be a standing grant that an endorser holds back, which any order voids.
		for mustOrder := len(stewards) > 0; len(live) > 0; mustOrder = false {
			if live, err = o.closeRound(ctx, live, mustOrder, closed); err != nil {
				return err
			}
		}
		return nil
	})
	return closed, err
}

// closeRound revokes one standing grant of each record that has any, and returns those records as they then are. The others are closed.
func (o Owner) closeRound(ctx context.Context, views []owned.View, mustOrder bool, closed map[ledger.ID]Closed) ([]owned.View, error) {
	var open []owned.Keys
	var orders []wire.Order
	for _, v := range views {
		at := slices.IndexFunc(v.Parties, func(p wire.Party) bool { return p.Shares != "" })
		switch {
		case at >= 0:
			open, orders = append(open, v.Keys), append(orders, revocationOf(&v, v.Parties[at].Provider, time.Time{}))
		case mustOrder:
			open, orders = append(open, v.Keys), append(orders, revocationOf(&v, "", time.Time{}))
		default:
			claims, err := o.claims(ctx, &v)
			if err != nil {
				return nil, err
			}
			closed[v.ID] = Closed{View: v, Claims: claims, First: v.Heritage().FirstID()}
		}
	}
	if len(orders) == 0 {
		return nil, nil
	}
	after, err := o.order(ctx, open, orders)
	return after.Value().Views, err
}

func (o Owner) claims(ctx context.Context, v *owned.View) ([]wire.Event, error) {
	if !slices.ContainsFunc(v.Parties, func(p wire.Party) bool { return !p.Claimed.IsZero() }) {
		return []wire.Event{}, nil
	}
	history, err := o.History(ctx, v.Keys)
	if err == nil && len(history) < v.Events {
		err = ledger.ErrStale.Errorf("the peers are behind in the history of %s", v.ID.Short())
	}
	return slices.DeleteFunc(history, func(e wire.Event) bool { return e.Kind != wire.Claim }), err
}
