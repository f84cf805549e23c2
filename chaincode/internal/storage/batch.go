package storage

import (
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The records of one Publish are a batch, named after the first. They are linked
// together, and share their stored keys wherever they can: every key costs each
// peer time, and to purge one a peer rewrites all that its transaction wrote.

// A StoredRecord never changes. What becomes of the record has keys of its own.
type StoredRecord struct {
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
	Marked    bool        `json:"marked,omitempty"`
}

// looseKeys are a batch's keys, joined, by attempt, until Link moves them into pages.
type looseKeys map[uint64][]byte

// A place is where Link put a record. Only that of a batch's first is stored.
type place struct {
	Height uint64 `json:"height"`
	Slot   int    `json:"slot"`
	// Marked is true of records that chaincode with consent marks has published, so that any consent of theirs has one.
	Marked bool `json:"marked,omitempty"`
}

// placeOf returns the zero place for a record that is not linked.
func placeOf(tx *state.Tx, stored *StoredRecord) (place, error) {
	first, err := state.DecodeOnce(tx.Public, placeKey(stored), state.Load[place])
	if first == nil {
		return place{}, err
	}
	return place{first.Height + uint64(stored.Index), first.Slot + stored.Index, first.Marked}, nil
}

// MayHaveConsent is false only of a record that surely has had no request and no order. It reads no private key.
func MayHaveConsent(tx *state.Tx, stored *StoredRecord) bool {
	at, errPlace := placeOf(tx, stored)
	mark, errMark := tx.Public.Get(layout.ConsentMarkKey(stored.Record.ID))
	return errPlace != nil || errMark != nil || !at.Marked || mark != nil
}

func looseKeysOf(tx *state.Tx, stored *StoredRecord) (looseKeys, error) {
	return state.DecodeOnce(tx.Private, looseKeysKey(stored), state.LoadOrZero[looseKeys])
}

// LoadRecord fails with ledger.ErrNotFound if there is none. It may be erased.
func LoadRecord(tx *state.Tx, id ledger.ID) (*StoredRecord, error) {
	stored, err := state.DecodeOnce(tx.Public, layout.RecordKey(id), decodeRecord)
	if stored == nil && err == nil {
		err = ledger.ErrNotFound.Errorf("there is no record %s", id.Short())
	}
	return stored, err
}

// recordsWith loads records, and prefetches their batches' keys of the given kinds.
func recordsWith(tx *state.Tx, ids []ledger.ID, kinds ...func(*StoredRecord) string) ([]*StoredRecord, error) {
	if err := Prefetch(tx, ids, layout.RecordKey); err != nil {
		return nil, err
	}
	records, err := lists.TryMap(ids, func(id ledger.ID) (*StoredRecord, error) { return LoadRecord(tx, id) })
	if err != nil {
		return nil, err
	}
	return records, tx.Public.Prefetch(keysOf(records, kinds))
}

// Prefetch reads records' public keys of the given kinds in one round trip.
func Prefetch(tx *state.Tx, ids []ledger.ID, kinds ...func(ledger.ID) string) error {
	return tx.Public.Prefetch(keysOf(ids, kinds))
}

func keysOf[T any](items []T, kinds []func(T) string) (keys []string) {
	for _, item := range items {
		for _, kind := range kinds {
			keys = append(keys, kind(item))
		}
	}
	return keys
}

func placeKey(s *StoredRecord) string     { return layout.PlaceKey(s.Batch) }
func looseKeysKey(s *StoredRecord) string { return layout.LooseKeysKey(s.Batch) }
func unlinkedKey(s *StoredRecord) string {
	return layout.UnlinkedKey(s.Record.Pool, s.Revision, s.Batch)
}
