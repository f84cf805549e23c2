package client

import (
	"context"
	"iter"
	"slices"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// These go through all of an owner's records by a majority's word, a page at a time, and do without the index.

// viewAll gives erased records too.
func (o *Owner) viewAll(ctx context.Context) iter.Seq2[[]owned.View, error] {
	return parallel.Ahead(ctx, o.catalogue.Walk(ctx), func(ctx context.Context, page owned.Page) ([]owned.View, error) {
		return o.catalogue.Views(ctx, o.c.caller.Majority(), page.In(wire.Published))
	})
}

// countPublished counts erased records too.
func (o *Owner) countPublished(ctx context.Context) (count int, _ error) {
	for page, err := range o.catalogue.Walk(ctx) {
		if err != nil {
			return 0, err
		}
		count += len(page.In(wire.Published))
	}
	return count, nil
}

// walkUpTo ends with the page that makes up so many published records, however fast someone adds more.
func (o *Owner) walkUpTo(ctx context.Context, published int) iter.Seq2[owned.Page, error] {
	return func(yield func(owned.Page, error) bool) {
		for page, err := range o.catalogue.Walk(ctx) {
			if published -= len(page.In(wire.Published)); !yield(page, err) || published <= 0 {
				return
			}
		}
	}
}

func grantsIn(views []owned.View) (parties []wire.Party) {
	for _, v := range views {
		parties = append(parties, v.Parties...)
	}
	return slices.DeleteFunc(parties, func(p wire.Party) bool { return p.Grant == nil })
}

// withoutErased keeps the items whose records have no tombstone.
func withoutErased[T any](ctx context.Context, c *Client, items []T, idOf func(T) ledger.ID) (kept []T, _ error) {
	outcomes, err := c.caller.Outcomes(ctx, lists.Map(items, idOf))
	if err != nil {
		return nil, err
	}
	for at, outcome := range outcomes.Value() {
		if outcome.Tombstone == nil {
			kept = append(kept, items[at])
		}
	}
	return kept, nil
}
