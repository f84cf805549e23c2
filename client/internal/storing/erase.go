package storing

import (
	"context"
	"crypto/ed25519"
	"fmt"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Receipt says what an erasure did.
type Receipt struct {
	ledger.Tombstone
	Ledger           ledger.Hash
	Inline, BlobKept bool
}

// RequireErasable refuses while the record's blob is out of reach because its share is not mounted.
func (o Owner) RequireErasable(ctx context.Context, id ledger.ID) error {
	unmounted := o.Ciphertexts.RequireMounted(ctx)
	if unmounted == nil {
		return nil
	}
	if entry, err := o.Caller.Entry(ctx, id); err == nil && !ciphertexts.HasBlob(&entry.Record) {
		return nil
	}
	return unmounted
}

// Erase destroys a record's key, name, grants and history. It deletes the blob only on an agreed tombstone.
func (o Owner) Erase(ctx context.Context, id ledger.ID) (Receipt, error) {
	agreeing := calls.Agreeing(ctx)
	keys, err := o.Catalogue.Find(agreeing, id)
	if err != nil {
		return Receipt{}, err
	}
	entry, err := o.Caller.Entry(agreeing, id)
	if err != nil {
		return Receipt{}, err
	}
	record, ledgerID := &entry.Record, keys[0].LedgerID
	if entry.Block == 0 {
		// A link in flight could otherwise copy the key into an invalid, replayable write.
		o.Linker.Own(ctx, record.Pool, map[ledger.ID]bool{id: true})
	}
	var outcome wire.Outcome
	erased := func(ctx context.Context) (bool, error) {
		outcomes, err := o.Caller.Outcomes(ctx, id)
		if err != nil || outcomes[0].Tombstone == nil {
			return false, err
		}
		outcome = outcomes[0]
		return true, outcome.Tombstone.Verify(ledgerID, record)
	}
	if entry.Tombstone != nil {
		err = calls.Confirm(ctx, erased)
	} else {
		tombstone := ledger.Tombstone{Record: id}
		tombstone.Signature = ed25519.Sign(keys[0].SigningKey(), tombstone.SignedBytes(ledgerID, record))
		err = o.Caller.Achieve(ctx, calls.To("Erase", calls.JSON(tombstone)), erased)
	}
	if err != nil {
		return Receipt{}, err
	}
	// Anyone can publish any digest, so another record may name this blob.
	receipt := Receipt{Tombstone: *outcome.Tombstone, Ledger: ledgerID, Inline: record.Inline, BlobKept: ciphertexts.HasBlob(record)}
	if receipt.BlobKept && !outcome.BlobInUse {
		if err := o.Ciphertexts.Blobs.DeleteErased(ctx, record); err != nil {
			return receipt, fmt.Errorf("the key of %s is destroyed, but its blob is not deleted yet (erase it again): %w", id.Short(), err)
		}
		receipt.BlobKept = false
	}
	return receipt, nil
}
