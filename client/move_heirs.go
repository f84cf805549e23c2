package client

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// heirs is as much of the new key's records as a move must know in order to copy none twice. A run that was killed, or one on another device, may have copied some.
type heirs struct {
	next     uint64             // all counters before it are taken, and have been looked at
	waiting  []heir             // those among them whose former records are not erased
	retiring map[ledger.ID]bool // the last batch's, whose former records this run will not come to again
}

type heir struct {
	keys   owned.Keys
	former ledger.ID
}

// excerptOf returns an owner whose puts know the waiting heirs, and all that has not been looked at.
func (h *heirs) excerptOf(to *Owner) *Owner {
	return to.excerpt(max(h.next, 1)-1, lists.Map(h.waiting, func(w heir) owned.Keys { return w.keys }))
}

// catchUp looks at the new key's records up to its first free counter.
func (h *heirs) catchUp(ctx context.Context, to *Owner) error {
	for page, err := range to.catalogue.Excerpt(h.next, nil).Walk(ctx) {
		if err != nil {
			return err
		}
		inRow := 0
		for inRow < len(page) && page[inRow].Counter() == h.next+uint64(inRow) {
			inRow++
		}
		unknown := slices.DeleteFunc(page[:inRow].In(wire.Published), func(k owned.Keys) bool { return h.retiring[k.ID] })
		views, err := to.catalogue.Views(ctx, to.c.caller.Majority(), unknown)
		if err != nil {
			return err
		}
		for _, v := range views {
			if former := v.Heritage().FormerID(); former != (ledger.ID{}) {
				h.waiting = append(h.waiting, heir{v.Keys, former})
			}
		}
		if h.waiting, err = withoutErased(ctx, to.c, h.waiting, func(w heir) ledger.ID { return w.former }); err != nil {
			return err
		}
		if h.next += uint64(inRow); inRow < len(page) {
			break
		}
	}
	return nil
}
