package owned

import (
	"cmp"
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// check marks the records whose stamps are not those of their entries.
func (c *Catalogue) check(ctx context.Context, from calls.Source, keys []Keys) error {
	pages := slices.Collect(slices.Chunk(keys, wire.MaxStamps))
	return parallel.Limit(queriesAtOnce, len(pages), func(page int) error {
		stamps, err := stampsOf(ctx, from, idsOf(pages[page]))
		if err != nil {
			return err
		}
		c.update(pages[page], func(at int, s *slot) {
			s.stale = s.entry != nil && (s.entry.Stamp != stamps[at] || stamps[at] == wire.Stamp{})
		})
		return nil
	})
}

func stampsOf(ctx context.Context, from calls.Source, ids []ledger.ID) ([]wire.Stamp, error) {
	const size = len(wire.Stamp{})
	joined, err := calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) ([]byte, error) {
		joined, err := calls.Read(ctx, from, functions.GetStamps.Call(ids))
		if err == nil && len(joined) != size*len(ids) {
			err = ledger.ErrIntegrity.Errorf("the peer gave %d bytes for %d stamps", len(joined), len(ids))
		}
		return joined, err
	})
	if half := len(ids) / 2; ledger.CodeOf(err) == ledger.ErrLimit && half >= wire.MaxOrders { // they have many providers each
		first, errFirst := stampsOf(ctx, from, ids[:half])
		second, errSecond := stampsOf(ctx, from, ids[half:])
		return append(first, second...), cmp.Or(errFirst, errSecond)
	}
	if err != nil {
		return nil, err
	}
	return lists.Map(slices.Collect(slices.Chunk(joined, size)), func(b []byte) wire.Stamp { return wire.Stamp(b) }), nil
}

// keepPublished frees the counters at which there is no record, and returns the rest. A majority decides, if there is one.
func (c *Catalogue) keepPublished(ctx context.Context, keys []Keys) (published []Keys) {
	from := c.caller.Majority()
	states, err := calls.QueryList(ctx, from, idsOf(keys), wire.MaxList, functions.Lookup.Call)
	if err != nil {
		from = c.caller.OnePeer()
		states, err = calls.QueryList(ctx, from, idsOf(keys), wire.MaxList, functions.Lookup.Call)
	}
	if err != nil {
		return keys
	}
	c.update(keys, func(at int, s *slot) {
		s.setState(states[at], from.IsMajority())
		if s.state == wire.Published {
			published = append(published, keys[at])
		}
		c.mustSave = true
	})
	return published
}
