package contract

import (
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// The records of one Publish are a batch, named after the first. They are linked
// together, and share their stored keys wherever they can: every key costs each
// peer time, and to purge one a peer rewrites all that its transaction wrote.

// A storedRecord never changes. What becomes of the record has keys of its own.
type storedRecord struct {
	Record    ledger.Record `json:"record"`
	Published time.Time     `json:"published"`
	Revision  uint64        `json:"revision"` // the pool's, at the time
	Batch     ledger.ID     `json:"batch"`
	Index     int           `json:"index"` // within the batch
	compact   bool
}

// A batch is stored only until it is linked.
type batch struct {
	Records   []ledger.ID `json:"records"`
	Revision  uint64      `json:"revision"`
	Published time.Time   `json:"published"`
}

// looseKeys are a batch's keys, joined, by attempt, until Link moves them into pages.
type looseKeys map[uint64][]byte

// A place is where Link put a record. Only that of a batch's first is stored.
type place struct {
	Height uint64 `json:"height"`
	Slot   int    `json:"slot"`
}

// place returns the zero place for a record that is not linked.
func (tx *transaction) place(stored *storedRecord) (place, error) {
	first, err := load[place](tx.public, placeKey(stored))
	if first == nil {
		return place{}, err
	}
	return place{first.Height + uint64(stored.Index), first.Slot + stored.Index}, nil
}

func (tx *transaction) looseKeys(stored *storedRecord) (loose looseKeys, err error) {
	if loose = tx.loose[stored.Batch]; loose == nil {
		loose, err = loadOrZero[looseKeys](tx.private, looseKeysKey(stored))
		tx.loose[stored.Batch] = loose
	}
	return loose, err
}

func (tx *transaction) record(id ledger.ID) (stored *storedRecord, err error) {
	if stored = tx.records[id]; stored == nil {
		if stored, err = loadRecord(tx.public, id); stored == nil && err == nil {
			err = ledger.ErrNotFound.Errorf("there is no record %s", id.Short())
		}
		tx.records[id] = stored
	}
	return stored, err
}

// recordsWith loads records, and prefetches their batches' keys of the given kinds.
func (tx *transaction) recordsWith(ids []ledger.ID, kinds ...func(*storedRecord) string) ([]*storedRecord, error) {
	if err := tx.prefetch(ids, recordKey); err != nil {
		return nil, err
	}
	records, err := mapAll(ids, tx.record)
	if err != nil {
		return nil, err
	}
	return records, tx.public.prefetch(keysOf(records, kinds))
}

func (tx *transaction) prefetch(ids []ledger.ID, kinds ...func(ledger.ID) string) error {
	return tx.public.prefetch(keysOf(ids, kinds))
}

func keysOf[T any](items []T, kinds []func(T) string) (keys []string) {
	for _, item := range items {
		for _, kind := range kinds {
			keys = append(keys, kind(item))
		}
	}
	return keys
}
