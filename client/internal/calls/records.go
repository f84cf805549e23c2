package calls

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Entry returns what anyone can see of a record, with its signatures verified.
func (s Source) Entry(ctx context.Context, id ledger.ID) (ledger.Entry, error) {
	return WithSecondOpinion(ctx, s, func(ctx context.Context, from Source) (ledger.Entry, error) {
		entry, err := Read(ctx, from, functions.GetRecord.Call(id))
		if err != nil {
			return entry, err
		}
		ledgerID, err := from.LedgerID(ctx)
		if err != nil {
			return entry, err
		}
		return entry, VerifyEntry(ledgerID, id, &entry)
	})
}

// VerifyEntry checks that an entry is the record's, and its signatures.
func VerifyEntry(ledgerID ledger.Hash, id ledger.ID, entry *ledger.Entry) error {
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
func (s Source) Keys(ctx context.Context, ids []ledger.ID) ([]wire.Key, error) {
	return QueryList(ctx, s, ids, wire.MaxList, functions.GetKeys.Call)
}

// Unlinked returns a pool's first records that have no block yet.
func (s Source) Unlinked(ctx context.Context, pool string) ([]wire.Unlinked, error) {
	return Query(ctx, s, functions.GetUnlinked.Call(pool, wire.MaxLink))
}

// ExplainLoss returns ErrErased if that is why part of a record is gone, and otherwise the fault.
func (s Source) ExplainLoss(ctx context.Context, id ledger.ID, fault error) error {
	if entry, err := s.Entry(ctx, id); err == nil && entry.Tombstone != nil {
		return Erased(id)
	}
	return fault
}

// Erased is the error for a record that has a tombstone.
func Erased(id ledger.ID) error {
	return ledger.ErrErased.Errorf("record %s was erased by its owner", id.Short())
}

// Taken returns those of the IDs that are reserved or published. It passes over the zero ID.
func (s Source) Taken(ctx context.Context, ids []ledger.ID) (map[ledger.ID]bool, error) {
	ids = slices.DeleteFunc(slices.Clone(ids), func(id ledger.ID) bool { return id == ledger.ID{} })
	states, err := QueryList(ctx, s, ids, wire.MaxList, functions.Lookup.Call)
	taken := map[ledger.ID]bool{}
	for at, state := range states {
		if state != wire.Free {
			taken[ids[at]] = true
		}
	}
	return taken, err
}
