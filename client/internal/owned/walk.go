package owned

import (
	"context"
	"iter"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// pageSize is the most IDs in a Page.
const pageSize = 4 * wire.MaxOrders

// A Page is one step of a Walk.
type Page []Taken

// A Taken is an ID that is published or reserved.
type Taken struct {
	Keys
	State string
}

// In returns the keys of those in one state.
func (p Page) In(state string) (keys []Keys) {
	for _, taken := range p {
		if taken.State == state {
			keys = append(keys, taken.Keys)
		}
	}
	return keys
}

// Walk gives every ID that a majority shows taken: each stock's, and then the owner's own in their order.
// It holds a page or two at a time, however many records there are.
func (c *Catalogue) Walk(ctx context.Context) iter.Seq2[Page, error] {
	return func(yield func(Page, error) bool) {
		var page Page
		for taken, err := range c.eachTaken(ctx) {
			if err != nil {
				yield(nil, err)
				return
			}
			if page = append(page, taken); len(page) == pageSize {
				if !yield(page, nil) {
					return
				}
				page = nil
			}
		}
		if len(page) > 0 {
			yield(page, nil)
		}
	}
}

// endless is the count of a series that only a long gap ends.
const endless = -1

func (c *Catalogue) eachTaken(ctx context.Context) iter.Seq2[Taken, error] {
	return func(yield func(Taken, error) bool) {
		ledgerID, stocks, err := c.agreedStocks(ctx)
		if err != nil {
			yield(Taken{}, err)
			return
		}
		for _, issue := range stocks.Issued {
			if !c.yieldTaken(ctx, ledgerID, seriesOf(issue.Seed, ledgerID, 0), issue.Count, yield) {
				return
			}
		}
		c.yieldTaken(ctx, ledgerID, seriesOf(c.seed, ledgerID, c.start), endless, yield)
	}
}

// yieldTaken reports whether the walk goes on.
func (c *Catalogue) yieldTaken(ctx context.Context, ledgerID ledger.Hash, of *series, count int, yield func(Taken, error) bool) bool {
	for next, gap := 0, 0; next < count || (count == endless && gap < gapLimit); {
		width := pageSize + gapLimit
		if count != endless {
			width = min(wire.MaxList, count-next)
		}
		ids := parallel.Map(width, func(i int) ledger.ID { return of.idAt(next + i) })
		states, err := calls.QueryList(ctx, c.caller.Majority(), ids, wire.MaxList, functions.Lookup.Call)
		if err != nil {
			yield(Taken{}, err)
			return false
		}
		for at, state := range states {
			if gap++; state == wire.Free {
				continue
			}
			if gap = 0; !yield(Taken{Keys{ledgerID, ids[at], of, uint64(next + at)}, state}, nil) {
				return false
			}
		}
		next += width
	}
	return true
}

func (c *Catalogue) agreedStocks(ctx context.Context) (ledgerID ledger.Hash, stocks Stocks, err error) {
	from := c.caller.Majority()
	if ledgerID, err = from.LedgerID(ctx); err == nil && c.Stocks != nil {
		stocks, err = c.Stocks(ctx, from)
	}
	return ledgerID, stocks, err
}

// Excerpt returns a catalogue for one step of a Walk, which has no index and leaves none. It knows the given records, and
// counts the owner's own from a counter on. That and all before it must be taken, unless it is 0.
func (c *Catalogue) Excerpt(start uint64, given []Keys) *Catalogue {
	excerpt := New(c.caller, c.seed, notebook.InMemory())
	excerpt.start, excerpt.given = start, map[ledger.ID]Keys{}
	for _, keys := range given {
		excerpt.given[keys.ID] = keys
	}
	return excerpt
}
