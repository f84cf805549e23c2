package storage

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Erase purges a record's key in every epoch, and its note. The block stays, beside the
// owner's tombstone, which it completes. It returns the record's pool.
func Erase(tx *state.Tx, tombstone *ledger.Tombstone) (*ledger.Pool, error) {
	stored, err := LiveRecord(tx, tombstone.Record)
	if err != nil {
		return nil, err
	}
	record := &stored.Record
	if err := cmp.Or(tombstone.Verify(tx.Info.Ledger, record), tx.RequireNotAhead(state.RecordSkew)); err != nil {
		return nil, err
	}
	pool, err := tx.Pool(record.Pool)
	if err != nil {
		return nil, err
	}
	dead, err := DeadAttempts(tx, pool)
	if err != nil {
		return nil, err
	}
	if err := eraseKeys(tx, pool, dead, stored); err != nil {
		return nil, err
	}
	if err := eraseNote(tx, pool, stored); err != nil {
		return nil, err
	}
	tombstone.Erased, tombstone.Transaction = tx.Now, tx.Stub.GetTxID()
	tx.Public.Put(layout.TombstoneKey(record.ID), wire.Encode(tombstone))
	tx.Public.Remove(layout.BlobKey(record))
	return pool, nil
}

// eraseKeys first links the record if it must, which purges its batch's loose keys.
func eraseKeys(tx *state.Tx, pool *ledger.Pool, dead []DeadAttempt, stored *StoredRecord) error {
	at, err := placeOf(tx, stored)
	if err == nil && at.Height == 0 {
		at, err = linkNow(tx, pool, stored)
	}
	if err != nil {
		return err
	}
	for _, old := range dead {
		if err := PurgeKeyPage(tx, pool, old.Attempt, at.Slot/wire.PageSize); err != nil {
			return err
		}
	}
	if pool.Next != nil {
		if err := keyPagesOf(tx, pool, pool.Next.Attempt).erase(at.Slot); err != nil {
			return err
		}
	}
	return keyPagesOf(tx, pool, pool.Attempt).erase(at.Slot)
}
