package consent

import (
	"cmp"
	"context"
	"errors"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// ErrRetracted is client.ErrRetracted.
var ErrRetracted = errors.New("its sender says that it was sent in error")

// A noted is a record with its note.
type noted struct {
	ledgerID ledger.Hash
	entry    *ledger.Entry
	note     sealed.Note
}

func notedOf(v owned.View) noted { return noted{v.LedgerID, &v.Entry, v.Opened} }

// retractions returns an error for each record that a majority shows retracted. It asks nothing unless one is a delivery.
func retractions(ctx context.Context, c *calls.Caller, records []noted) []error {
	ids := lists.Map(records, func(r noted) ledger.ID {
		if r.note.Origin == nil || r.note.Links().Retraction == (ledger.ID{}) {
			return ledger.ID{}
		}
		return index.RetractionOf(index.Describe(c.Trust, r.ledgerID, r.entry, r.note, nil))
	})
	taken, err := c.Majority().Taken(ctx, ids)
	refusals := make([]error, len(records))
	for at, id := range ids {
		if taken[id] {
			refusals[at] = ledger.ErrRevoked.Errorf("record %s is retracted: %w", records[at].entry.Record.ID.Short(), ErrRetracted)
		} else if id != (ledger.ID{}) {
			refusals[at] = err
		}
	}
	return refusals
}

func (o Owner) refuseRetracted(ctx context.Context, views []owned.View) error {
	return cmp.Or(retractions(ctx, o.Caller, lists.Map(views, notedOf))...)
}
