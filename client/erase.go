package client

import (
	"context"
	"crypto/ed25519"
	"fmt"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Receipt is an owner's proof of an erasure.
type Receipt struct {
	ledger.Tombstone
	Ledger ledger.Hash `json:"ledger"`
	// Inline means that the ciphertext stays on the chain, though its key is gone.
	Inline bool `json:"inline"`
	// BlobKept means that the ciphertext is still in the blob store, though its key is gone.
	BlobKept bool `json:"blob_kept"`
}

// Erase destroys a record's key, name, grants and history, and deletes its
// blob. It cannot reach copies that providers or backups hold. If it was
// interrupted, call it again.
func (o *Owner) Erase(ctx context.Context, id ledger.ID) (Receipt, error) {
	v, err := o.view(ctx, id)
	if err != nil {
		return Receipt{}, err
	}
	if v.Tombstone == nil {
		if v.Block == 0 {
			// A link in flight could otherwise copy the key into an invalid, replayable write.
			o.c.linkOwn(ctx, v.Record.Pool, map[ledger.ID]bool{id: true})
		}
		tombstone := ledger.Tombstone{Record: id}
		tombstone.Signature = ed25519.Sign(v.signingKey(), tombstone.SignedBytes(v.ledgerID, &v.Record))
		v.Tombstone, err = unmarshal[*ledger.Tombstone](o.c.submit(ctx, call("Erase", jsonArg(tombstone))))
		if ledger.CodeOf(err) == ledger.ErrErased {
			v, err = o.view(ctx, id)
		}
		if err != nil {
			return Receipt{}, err
		}
		if v.Tombstone == nil {
			return Receipt{}, ledger.ErrUnavailable.Errorf("the peer has not caught up with the erasure of %s", id.Short())
		}
	}
	receipt := Receipt{Tombstone: *v.Tombstone, Ledger: v.ledgerID, Inline: v.Record.Inline}
	if receipt.BlobKept, err = o.c.deleteBlobOf(ctx, &v.Record); err != nil {
		return receipt, fmt.Errorf("the key of %s is destroyed, but its blob is not deleted yet (erase it again): %w", id.Short(), err)
	}
	return receipt, nil
}

// deleteBlobOf spares a blob that another record names: anyone can publish any digest.
func (c *Client) deleteBlobOf(ctx context.Context, r *ledger.Record) (kept bool, err error) {
	if !hasBlob(r) {
		return false, nil
	}
	// Only the peer that saw the erasure is asked: one that lags would call the blob used.
	used, err := queryList[bool](ctx, c, []ledger.Hash{r.CiphertextDigest}, 1, listTo[ledger.Hash]("BlobsInUse"))
	if err != nil || used[0] {
		return true, err
	}
	err = c.blobs.Delete(ctx, r.CiphertextDigest)
	return err != nil, err
}
