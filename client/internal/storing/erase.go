package storing

import (
	"context"
	"crypto/ed25519"
	"fmt"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/internal/functions"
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
	if entry, err := o.Caller.OnePeer().Entry(ctx, id); err == nil && !ciphertexts.HasBlob(&entry.Record) {
		return nil
	}
	return unmounted
}

// Erase destroys a record's key, name, grants and history. It deletes the blob only on an agreed tombstone.
func (o Owner) Erase(ctx context.Context, id ledger.ID) (Receipt, error) {
	keys, err := o.Catalogue.Find(ctx, o.Caller.Majority(), id)
	if err != nil {
		return Receipt{}, err
	}
	entry, err := o.Caller.Majority().Entry(ctx, id)
	if err != nil {
		return Receipt{}, err
	}
	record, ledgerID := &entry.Record, keys[0].LedgerID
	if entry.Block == 0 {
		// A link in flight could otherwise copy the key into an invalid, replayable write.
		o.Linker.Own(ctx, record.Pool, map[ledger.ID]bool{id: true})
	}
	erased := o.Caller.OutcomesEffect([]ledger.ID{id}, func(outcomes []wire.Outcome) (bool, error) {
		if outcomes[0].Tombstone == nil {
			return false, nil
		}
		return true, outcomes[0].Tombstone.Verify(ledgerID, record)
	})
	var outcomes calls.Agreed[[]wire.Outcome]
	if entry.Tombstone != nil {
		outcomes, err = erased.Confirm(ctx)
	} else {
		tombstone := ledger.Tombstone{Record: id}
		tombstone.Signature = ed25519.Sign(keys[0].SigningKey(), tombstone.SignedBytes(ledgerID, record))
		outcomes, err = calls.SubmitConfirmed(ctx, o.Caller, calls.OnConflict.WithRightOfWay(), functions.Erase.Call(tombstone), erased)
	}
	if err != nil {
		return Receipt{}, err
	}
	outcome := calls.Part(outcomes, func(all []wire.Outcome) wire.Outcome { return all[0] })
	receipt := Receipt{Tombstone: *outcome.Value().Tombstone, Ledger: ledgerID, Inline: record.Inline}
	if receipt.BlobKept, err = o.Ciphertexts.DeleteErased(ctx, record, outcome); err != nil {
		return receipt, fmt.Errorf("the key of %s is destroyed, but its blob is not deleted yet (erase it again): %w", id.Short(), err)
	}
	return receipt, nil
}
