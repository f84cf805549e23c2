package calls

import (
	"context"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Entry returns what anyone can see of a record, with its signatures verified.
func (c *Caller) Entry(ctx context.Context, id ledger.ID) (ledger.Entry, error) {
	return Doubting(ctx, func(ctx context.Context) (ledger.Entry, error) {
		entry, err := Decode[ledger.Entry](c.Read(ctx, To("GetRecord", id)))
		if err != nil {
			return entry, err
		}
		return entry, c.VerifyEntry(ctx, id, &entry)
	})
}

// VerifyEntry checks that an entry is the record's, and its signatures.
func (c *Caller) VerifyEntry(ctx context.Context, id ledger.ID, entry *ledger.Entry) error {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return err
	}
	if entry.Record.ID != id {
		return ledger.ErrIntegrity.Errorf("the peer sent record %s in place of %s", entry.Record.ID.Short(), id.Short())
	}
	if entry.Tombstone != nil {
		if err := entry.Tombstone.Verify(ledgerID, &entry.Record); err != nil {
			return err
		}
	}
	return entry.Record.Verify(ledgerID)
}

// Keys returns each record's part of the variable ledger.
func (c *Caller) Keys(ctx context.Context, ids []ledger.ID) ([]wire.Key, error) {
	return QueryList[wire.Key](ctx, c, ids, wire.MaxList, ListTo[ledger.ID]("GetKeys"))
}

// Unlinked returns a pool's first records that have no block yet.
func (c *Caller) Unlinked(ctx context.Context, pool string) ([]wire.Unlinked, error) {
	return Query[[]wire.Unlinked](ctx, c, To("GetUnlinked", pool, wire.MaxLink))
}

// ExplainLoss returns ErrErased if that is why part of a record is gone, and otherwise the fault.
func (c *Caller) ExplainLoss(ctx context.Context, id ledger.ID, fault error) error {
	if entry, err := c.Entry(ctx, id); err == nil && entry.Tombstone != nil {
		return Erased(id)
	}
	return fault
}

// Erased is the error for a record that has a tombstone.
func Erased(id ledger.ID) error {
	return ledger.ErrErased.Errorf("record %s was erased by its owner", id.Short())
}

// Outcomes returns what a majority says has become of each ID.
func (c *Caller) Outcomes(ctx context.Context, ids ...ledger.ID) ([]wire.Outcome, error) {
	return QueryList[wire.Outcome](Agreeing(ctx), c, ids, wire.MaxList, ListTo[ledger.ID]("GetOutcomes"))
}
