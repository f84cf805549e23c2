package contract

import (
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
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

func (tx *transaction) eraseNote(stored *storedRecord) error {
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
	tx.notePage(stored).succeed(generation, encode(notes))
	return nil
}
