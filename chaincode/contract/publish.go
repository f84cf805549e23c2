package contract

import (
	"crypto/sha256"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Publish adds records to a pool. It writes no shared key, so publishers never conflict.
func (*rules) Publish(tx *transaction, name string, revision uint64, recordsJSON string) error {
	return named(tx.publish(name, revision, recordsJSON))
}

func (tx *transaction) publish(name string, revision uint64, recordsJSON string) error {
	submissions, err := privateList[wire.Submission](tx, wire.MaxPublish)
	if err != nil {
		return err
	}
	records, err := parseList[ledger.Record](recordsJSON, wire.MaxPublish)
	if err != nil {
		return err
	}
	if len(records) != len(submissions) {
		return ledger.ErrInvalid.Errorf("%d records came with %d keys", len(records), len(submissions))
	}
	pool, err := tx.poolAtRevision(name, revision)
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
	if err := parallel.Each(len(records), func(i int) error { return tx.checkRecord(pool, &records[i], &submissions[i]) }); err != nil {
		return err
	}
	if err := tx.prefetch(ids, recordKey, reservedKey); err != nil {
		return err
	}
	stored := make([]*storedRecord, len(records))
	var keys, successors []byte
	for i, submission := range submissions {
		stored[i] = &storedRecord{Record: records[i], Published: tx.now, Revision: pool.Revision, Batch: ids[0], Index: i, compact: len(records) >= compactBatch}
		if err := tx.storeRecord(stored[i], submission.Inline); err != nil {
			return err
		}
		keys, successors = append(keys, submission.Key...), append(successors, submission.NextKey...)
	}
	if err := tx.checkControlShards(pool, records, submissions); err != nil {
		return err
	}
	loose := looseKeys{pool.Attempt: keys}
	if pool.Next != nil {
		if err := checkSuccessors(pool, keys, wire.KeyUpload{Successors: successors}); err != nil {
			return err
		}
		loose[pool.Next.Attempt] = successors
	}
	tx.storeNotes(stored, submissions)
	tx.private.put(looseKeysKey(stored[0]), encode(loose))
	tx.public.put(unlinkedKey(stored[0]), encode(batch{ids, pool.Revision, tx.now}))
	return nil
}

func (tx *transaction) checkRecord(pool *ledger.Pool, record *ledger.Record, submission *wire.Submission) error {
	if err := record.Verify(tx.info.Ledger); err != nil {
		return err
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

// checkControlShards verifies each key against the variable ledger.
func (tx *transaction) checkControlShards(pool *ledger.Pool, records []ledger.Record, submissions []wire.Submission) error {
	toCheck := make([]ledger.KeyClaim, len(records))
	for i := range records {
		index := records[i].ID.ControlIndex(pool.Shards)
		shard, err := tx.shards(pool, index, 1)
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

func (tx *transaction) storeRecord(stored *storedRecord, inline []byte) error {
	record, id := &stored.Record, stored.Record.ID
	state, err := tx.lookup(id)
	if err != nil {
		return err
	}
	if state == wire.Published || (state == wire.Reserved && record.Deposit == nil) {
		return ledger.ErrExists.Errorf("the ID %s is already used", id.Short())
	}
	tx.public.put(recordKey(id), stored.encode())
	if record.Inline {
		tx.public.put(inlineKey(id), encode(inline))
	} else {
		tx.public.put(blobKey(record), encode(true))
	}
	return nil
}

// Reserve holds an ID for a deposit, so that the owner's devices count past it.
func (*rules) Reserve(tx *transaction, reservationJSON string) error {
	if err := tx.requireMember(); err != nil {
		return named(err)
	}
	reservation, err := parse[wire.Reservation](reservationJSON)
	if err != nil {
		return named(err)
	}
	if !reservation.SigningKey.Signed(wire.ReservationBytes(tx.info.Ledger), reservation.Signature) {
		return named(ledger.ErrBadSignature.Errorf("the signature on the reservation is not valid"))
	}
	id := ledger.IDOf(reservation.SigningKey)
	state, err := tx.lookup(id)
	if err == nil && state != wire.Free {
		err = ledger.ErrExists.Errorf("the ID %s is already used", id.Short())
	}
	tx.public.put(reservedKey(id), encode(true))
	return named(err)
}
