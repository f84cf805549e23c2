package client

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Opened is what became of one record.
type Opened struct {
	Document *Document
	Err      error
}

// openAll gives each document that unlock makes its shards, and starts again with those that a rotation overtook.
func (c *Client) openAll(ctx context.Context, ids []ledger.ID, unlock func(calls.Source, []ledger.ID) []Opened) []Opened {
	all, places := make([]Opened, len(ids)), make([]int, len(ids))
	for i := range places {
		places[i] = i
	}
	for left := range slices.Chunk(places, wire.MaxClaim) {
		from := c.caller.OnePeer()
		_ = c.caller.Retry(ctx, calls.OnChange, func() (stale error) { // each result has its error
			page := unlock(from, lists.Map(left, func(at int) ledger.ID { return ids[at] }))
			addShards(ctx, from, page)
			for i, opened := range page {
				all[left[i]] = opened
			}
			if left = slices.DeleteFunc(left, func(at int) bool { return ledger.CodeOf(all[at].Err) != ledger.ErrStale }); len(left) > 0 {
				stale, from = ledger.ErrStale, c.caller.Majority()
			}
			return stale
		})
	}
	return all
}

// addShards fetches and decodes each epoch's shards once.
func addShards(ctx context.Context, from calls.Source, page []Opened) {
	type epoch struct {
		pool   string
		number uint64
	}
	pads, places := map[epoch]int{}, map[epoch][]int{}
	for at, opened := range page {
		if d := opened.Document; d != nil {
			of := epoch{d.record.Pool, d.epoch}
			pads[of], places[of] = max(pads[of], d.record.Shape().Pads()), append(places[of], at)
		}
	}
	for of, count := range pads {
		shards, err := from.Shards(ctx, of.pool, of.number, count)
		for _, at := range places[of] {
			if page[at].Document.shards = shards; err != nil {
				page[at] = Opened{Err: err}
			}
		}
	}
}
