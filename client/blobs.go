package client

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// MinPruneAge protects blobs whose records are still on their way.
const MinPruneAge = time.Hour

// UnusedBlobs lists the blobs that are older than age and that no live record
// of this ledger needs. It refuses a store in which it recognises no blob at
// all, since that is more likely another ledger's.
func (c *Client) UnusedBlobs(ctx context.Context, age time.Duration) ([]Blob, error) {
	if age < MinPruneAge {
		return nil, ledger.ErrInvalid.Errorf("a blob younger than %v may belong to a put that is still running", MinPruneAge)
	}
	return c.store.Ciphertexts.Unused(ctx, age)
}

// DeleteBlobs deletes those of the blobs that, by a fresh look, no live record
// needs. A majority must agree, since a peer that lags knows too few records.
func (c *Client) DeleteBlobs(ctx context.Context, digests ...ledger.Hash) error {
	return c.store.Ciphertexts.Delete(ctx, digests...)
}

// CheckBlobStore fails with ledger.ErrUnavailable if the store is an empty folder although the ledger has had
// blobs, as when a share is not mounted. The SDK checks that by itself before it stores or erases.
func (c *Client) CheckBlobStore(ctx context.Context) error {
	return c.store.Ciphertexts.RequireMounted(ctx)
}
