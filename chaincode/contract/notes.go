package contract

import (
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The notes of a compact batch share pages, where an erased one is null, since a peer
// reads the chaincode's definition anew for each private key that it validates.
// Other notes have a key each, so that erasing one touches no other record.
const notePageSize = 32

func (tx *transaction) notePage(stored *storedRecord) erasablePage {
	number := stored.Index / notePageSize
	return erasablePage{tx, notePageKey(stored, number), noteGenerationKey(stored, number)}
}

func (tx *transaction) storeNotes(records []*storedRecord, submissions []wire.Submission) {
	var page [][]byte
	for i, stored := range records {
		if !stored.compact {
			tx.private.put(noteKey(stored.Record.ID), submissions[i].Note)
		} else if page = append(page, submissions[i].Note); len(page) == notePageSize || i == len(records)-1 {
			tx.notePage(stored).put(0, encode(page))
			page = nil
		}
	}
}

// pagedNotes returns the page that holds the record's note.
func (tx *transaction) pagedNotes(stored *storedRecord) (notes [][]byte, generation int, err error) {
	page := tx.notePage(stored)
	if generation, err = page.generation(); err != nil {
		return nil, 0, err
	}
	key := page.key(generation)
	if notes = tx.notes[key]; notes == nil {
		notes, err = loadOrZero[[][]byte](tx.private, key)
		tx.notes[key] = notes
	}
	return notes, generation, err
}

// note returns nil once the record is erased.
func (tx *transaction) note(stored *storedRecord) ([]byte, error) {
	if !stored.compact {
		return tx.private.get(noteKey(stored.Record.ID))
	}
	notes, _, err := tx.pagedNotes(stored)
	if at := stored.Index % notePageSize; at < len(notes) {
		return notes[at], err
	}
	return nil, err
}

func (tx *transaction) eraseNote(pool *ledger.Pool, stored *storedRecord) error {
	if !stored.compact {
		tx.private.remove(noteKey(stored.Record.ID))
		return nil
	}
	notes, generation, err := tx.pagedNotes(stored)
	if err != nil {
		return err
	}
	if at := stored.Index % notePageSize; at < len(notes) {
		notes = slices.Clone(notes)
		notes[at] = nil
	}
	page := tx.notePage(stored)
	page.succeed(generation, encode(notes))
	tx.public.put(erasedNoteKey(pool.Name, pool.Attempt, page.name), encode(stored.Record.ID))
	return nil
}

// sweepNotes moves marked pages on by one more generation, and reports whether more may be left.
// A neighbour's invalid erasure can have copied the erased note into the present one, where it could be replayed.
func (tx *transaction) sweepNotes(pool string, attempt uint64) (more bool, err error) {
	marks, err := tx.public.under(erasedNotePrefix(pool, attempt), sweepNotePages)
	if err != nil {
		return false, err
	}
	for _, mark := range marks {
		id, err := loadOrZero[ledger.ID](tx.public, mark)
		if err != nil {
			return false, err
		}
		stored, err := tx.record(id)
		if err != nil {
			return false, err
		}
		page := tx.notePage(stored)
		content, generation, err := page.get()
		if err != nil {
			return false, err
		}
		page.succeed(generation, content)
		tx.public.remove(mark)
	}
	return len(marks) == sweepNotePages, nil
}
