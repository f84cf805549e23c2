package storage

import (
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The notes of a compact batch share pages, where an erased one is null, since a peer
// reads the chaincode's definition anew for each private key that it validates.
// Other notes have a key each, so that erasing one touches no other record.
const notePageSize = 32

func notePageOf(tx *state.Tx, stored *StoredRecord) erasablePage {
	number := stored.Index / notePageSize
	return erasablePage{tx, layout.NotePageKey(stored.Batch, number), layout.NoteGenerationKey(stored.Batch, number)}
}

func storeNotes(tx *state.Tx, records []*StoredRecord, submissions []wire.Submission) {
	var page [][]byte
	for i, stored := range records {
		if !stored.compact {
			tx.Private.Put(layout.NoteKey(stored.Record.ID), submissions[i].Note)
		} else if page = append(page, submissions[i].Note); len(page) == notePageSize || i == len(records)-1 {
			notePageOf(tx, stored).put(0, wire.Encode(page))
			page = nil
		}
	}
}

// pagedNotes returns the page that holds the record's note.
func pagedNotes(tx *state.Tx, stored *StoredRecord) (notes [][]byte, generation int, err error) {
	page := notePageOf(tx, stored)
	if generation, err = page.generation(); err != nil {
		return nil, 0, err
	}
	notes, err = state.DecodeOnce(tx.Private, page.key(generation), state.LoadOrZero[[][]byte])
	return notes, generation, err
}

// LoadNote returns nil once the record is erased.
func LoadNote(tx *state.Tx, stored *StoredRecord) ([]byte, error) {
	if !stored.compact {
		return tx.Private.Get(layout.NoteKey(stored.Record.ID))
	}
	notes, _, err := pagedNotes(tx, stored)
	if at := stored.Index % notePageSize; at < len(notes) {
		return notes[at], err
	}
	return nil, err
}

func eraseNote(tx *state.Tx, pool *ledger.Pool, stored *StoredRecord) error {
	if !stored.compact {
		tx.Private.Remove(layout.NoteKey(stored.Record.ID))
		return nil
	}
	notes, generation, err := pagedNotes(tx, stored)
	if err != nil {
		return err
	}
	if at := stored.Index % notePageSize; at < len(notes) {
		notes = slices.Clone(notes)
		notes[at] = nil
	}
	page := notePageOf(tx, stored)
	page.succeed(generation, wire.Encode(notes))
	tx.Public.Put(layout.ErasedNoteKey(pool.Name, pool.Attempt, page.name), wire.Encode(stored.Record.ID))
	return nil
}

const sweepNotePages = 16 // the most in one Sweep

// SweepNotes moves marked pages on by one more generation, and reports whether more may be left.
// A neighbour's invalid erasure can have copied the erased note into the present one, where it could be replayed.
func SweepNotes(tx *state.Tx, pool string, attempt uint64) (more bool, err error) {
	marks, err := tx.Public.Under(layout.ErasedNotePrefix(pool, attempt), sweepNotePages)
	if err != nil {
		return false, err
	}
	for _, mark := range marks {
		id, err := state.LoadOrZero[ledger.ID](tx.Public, mark)
		if err != nil {
			return false, err
		}
		stored, err := LoadRecord(tx, id)
		if err != nil {
			return false, err
		}
		page := notePageOf(tx, stored)
		content, generation, err := page.get()
		if err != nil {
			return false, err
		}
		page.succeed(generation, content)
		tx.Public.Remove(mark)
	}
	return len(marks) == sweepNotePages, nil
}
