package storing

import (
	"context"
	"crypto/ed25519"
	"fmt"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Receipt is client.Receipt.
type Receipt struct {
	ledger.Tombstone
	Ledger           ledger.Hash
	Inline, BlobKept bool
}

// Erase destroys a record's key, name, grants and history, and deletes its
// blob. It cannot reach copies that providers or backups hold. If it was
// interrupted, call it again.
func (o Owner) Erase(ctx context.Context, id ledger.ID) (Receipt, error) {
	v, err := o.Catalogue.View(ctx, id)
	if err != nil {
		return Receipt{}, err
	}
	if v.Tombstone == nil {
		if v.Block == 0 {
			// A link in flight could otherwise copy the key into an invalid, replayable write.
			o.Linker.Own(ctx, v.Record.Pool, map[ledger.ID]bool{id: true})
		}
		tombstone := ledger.Tombstone{Record: id}
		tombstone.Signature = ed25519.Sign(v.SigningKey(), tombstone.SignedBytes(v.LedgerID, &v.Record))
		v.Tombstone, err = calls.Decode[*ledger.Tombstone](o.Caller.Submit(ctx, calls.To("Erase", calls.JSON(tombstone))))
		if ledger.CodeOf(err) == ledger.ErrErased {
			v, err = o.Catalogue.View(ctx, id)
		}
		if err != nil {
			return Receipt{}, err
		}
		if v.Tombstone == nil {
			return Receipt{}, ledger.ErrUnavailable.Errorf("the peer has not caught up with the erasure of %s", id.Short())
		}
	}
	receipt := Receipt{Tombstone: *v.Tombstone, Ledger: v.LedgerID, Inline: v.Record.Inline}
	if receipt.BlobKept, err = o.Ciphertexts.DeleteOf(ctx, &v.Record); err != nil {
		return receipt, fmt.Errorf("the key of %s is destroyed, but its blob is not deleted yet (erase it again): %w", id.Short(), err)
	}
	return receipt, nil
}
