package storage

import (
	"crypto/sha256"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Publish adds records to a pool. It writes no shared key, so publishers of different IDs never conflict.
func Publish(tx *state.Tx, name string, revision uint64, records []ledger.Record, submissions []wire.Submission) error {
	if len(records) != len(submissions) {
		return ledger.ErrInvalid.Errorf("%d records came with %d keys", len(records), len(submissions))
	}
	pool, err := tx.PoolAtRevision(name, revision)
	if err != nil {
		return err
	}
	if pool.Epoch.Number == 0 {
		return ledger.ErrNotReady.Errorf("pool %q has no shards until its first rotation", name)
	}
	size, ids := 0, make([]ledger.ID, len(records))
	for i, submission := range submissions {
		size, ids[i] = size+len(submission.Note)+len(submission.Inline), records[i].ID
	}
	if size > wire.MaxPublishSize {
		return ledger.ErrLimit.Errorf("one call takes at most %d bytes of notes and inline ciphertexts", wire.MaxPublishSize)
	}
	if err := parallel.Each(len(records), func(i int) error { return checkRecord(tx, pool, &records[i], &submissions[i]) }); err != nil {
		return err
	}
	if err := Prefetch(tx, ids, layout.RecordKey, layout.ReservedKey); err != nil {
		return err
	}
	stored := make([]*StoredRecord, len(records))
	var keys, successors []byte
	for i, submission := range submissions {
		stored[i] = &StoredRecord{Record: records[i], Published: tx.Now, Revision: pool.Revision, Batch: ids[0], Index: i, compact: len(records) >= compactBatch}
		if err := storeRecord(tx, stored[i], submission.Inline); err != nil {
			return err
		}
		keys, successors = append(keys, submission.Key...), append(successors, submission.NextKey...)
	}
	if err := checkControlShards(tx, pool, records, submissions); err != nil {
		return err
	}
	loose := looseKeys{pool.Attempt: keys}
	if pool.Next != nil {
		if err := CheckSuccessors(pool, keys, wire.KeyUpload{Successors: successors}); err != nil {
			return err
		}
		loose[pool.Next.Attempt] = successors
	}
	storeNotes(tx, stored, submissions)
	tx.Private.Put(looseKeysKey(stored[0]), wire.Encode(loose))
	tx.Public.Put(unlinkedKey(stored[0]), wire.Encode(batch{ids, pool.Revision, tx.Now, true}))
	return nil
}

func checkRecord(tx *state.Tx, pool *ledger.Pool, record *ledger.Record, submission *wire.Submission) error {
	if err := record.Verify(tx.Info.Ledger); err != nil {
		return err
	}
	if record.Deposit != nil {
		if err := tx.RequireTimely(state.RecordSkew); err != nil {
			return err
		}
	}
	id := record.ID.Short()
	switch {
	case record.Pool != pool.Name || record.Shape() != crypto.ShapeOf(record.Size, pool.Shards, pool.MinWidth):
		return ledger.ErrInvalid.Errorf("record %s was not made for pool %q", id, pool.Name)
	case len(submission.Note) > wire.MaxSealed:
		return ledger.ErrLimit.Errorf("the note of %s is over %d bytes", id, wire.MaxSealed)
	case len(submission.Note) == 0 || sha256.Sum256(submission.Note) != record.NoteDigest:
		return ledger.ErrInvalid.Errorf("the note of %s is not the one that was signed", id)
	case !record.Inline && len(submission.Inline) > 0,
		record.Inline && (int64(len(submission.Inline)) != record.Size || sha256.Sum256(submission.Inline) != record.CiphertextDigest):
		return ledger.ErrInvalid.Errorf("the inline ciphertext of %s is not the one that was signed", id)
	case pool.Next == nil && len(submission.NextKey) > 0, pool.Next != nil && len(submission.NextKey) != crypto.KeySize:
		return ledger.ErrInvalid.Errorf("record %s needs a key for the next epoch exactly while one is in preparation", id)
	}
	return nil
}

// checkControlShards verifies each key against the pool's current shards.
func checkControlShards(tx *state.Tx, pool *ledger.Pool, records []ledger.Record, submissions []wire.Submission) error {
	toCheck := make([]ledger.KeyClaim, len(records))
	for i := range records {
		index := records[i].ID.ControlIndex(pool.Shards)
		shard, err := readShards(tx, pool, index, 1)
		if err != nil {
			return err
		}
		toCheck[i] = ledger.KeyClaim{Record: &records[i], Index: index, Shard: shard, Key: submissions[i].Key}
	}
	for _, result := range ledger.CheckKeyClaims(toCheck) {
		if result.Err != nil {
			return result.Err
		}
	}
	return nil
}

func storeRecord(tx *state.Tx, stored *StoredRecord, inline []byte) error {
	record, id := &stored.Record, stored.Record.ID
	use, err := lookUp(tx, id)
	if err != nil {
		return err
	}
	if use == wire.Published || (use == wire.Reserved && record.Deposit == nil) {
		return ledger.ErrExists.Errorf("the ID %s is already used", id.Short())
	}
	tx.Public.Put(layout.RecordKey(id), stored.encode())
	if record.Inline {
		tx.Public.Put(layout.InlineKey(id), wire.Encode(inline))
	} else {
		tx.Public.Put(layout.BlobKey(record), wire.Encode(true))
	}
	return nil
}

// Reserve holds an ID for a deposit, so that the owner's devices count past it.
func Reserve(tx *state.Tx, reservation wire.Reservation) error {
	if err := tx.RequireMember(); err != nil {
		return err
	}
	if !reservation.SigningKey.Signed(wire.ReservationBytes(tx.Info.Ledger), reservation.Signature) {
		return ledger.ErrBadSignature.Errorf("the signature on the reservation is not valid")
	}
	id := ledger.IDOf(reservation.SigningKey)
	use, err := lookUp(tx, id)
	if err == nil && use != wire.Free {
		err = ledger.ErrExists.Errorf("the ID %s is already used", id.Short())
	}
	tx.Public.Put(layout.ReservedKey(id), wire.Encode(true))
	return err
}
