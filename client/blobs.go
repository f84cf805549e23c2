package client

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

var (
	errNoBlobs     = ledger.ErrInvalid.Errorf("no blob store is configured: set \"blobs\" in the profile")
	errBlobMissing = errors.New("is missing from the blob store")
)

type noBlobs struct{}

func (noBlobs) Put(context.Context, func(io.Writer) (ledger.Hash, error)) error { return errNoBlobs }
func (noBlobs) Open(context.Context, ledger.Hash) (io.ReadCloser, error)        { return nil, errNoBlobs }
func (noBlobs) Delete(context.Context, ledger.Hash) error                       { return errNoBlobs }
func (noBlobs) List(context.Context, func(Blob) error) error                    { return errNoBlobs }

// An empty file has no blob, since all of them would share one.
func hasBlob(r *ledger.Record) bool { return !r.Inline && r.Size > 0 }

func (c *Client) openCiphertext(ctx context.Context, r *ledger.Record) (io.ReadCloser, error) {
	var ciphertext io.ReadCloser
	var err error
	if hasBlob(r) {
		ciphertext, err = c.blobs.Open(ctx, r.CiphertextDigest)
	} else {
		var inline []byte
		inline, err = c.inline(ctx, r)
		ciphertext = io.NopCloser(bytes.NewReader(inline))
	}
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		err = c.explainLoss(ctx, r.ID, ledger.ErrIntegrity.Errorf("the ciphertext of %s %w", r.ID.Short(), errBlobMissing))
	}
	return ciphertext, err
}

func (c *Client) inline(ctx context.Context, r *ledger.Record) ([]byte, error) {
	if r.Size == 0 {
		return nil, nil
	}
	return query[[]byte](ctx, c, call("GetInline", r.ID))
}

func (c *Client) checkCiphertext(ctx context.Context, r *ledger.Record) error {
	ciphertext, err := c.openCiphertext(ctx, r)
	if err != nil {
		return err
	}
	digest, err := digestOf(ctx, ciphertext, r.Size)
	if err == nil && digest != r.CiphertextDigest {
		err = ledger.ErrIntegrity.Errorf("the ciphertext of %s is damaged: it does not match its digest", r.ID.Short())
	}
	return err
}

// digestOf hashes a source that should have size bytes, and closes it. It reads
// one byte more at most, so an overlong source fails without being read to its end.
func digestOf(ctx context.Context, source io.ReadCloser, size int64) (ledger.Hash, error) {
	defer source.Close()
	hash := sha256.New()
	_, err := io.CopyBuffer(cancellable(ctx, hash), io.LimitReader(source, size+1), make([]byte, min(size+1, 256<<10)))
	return ledger.Hash(hash.Sum(nil)), err
}

func (c *Client) blobsInUse(ctx context.Context, digests []ledger.Hash) ([]bool, error) {
	// A deletion cannot be undone, so one peer's word that a blob is in use is enough.
	answers, err := queryEach[[]bool](ctx, c, call("BlobsInUse", jsonArg(digests)))
	used := make([]bool, len(digests))
	for _, answer := range answers {
		for i := range used {
			used[i] = used[i] || i >= len(answer) || answer[i]
		}
	}
	return used, err
}

// MinPruneAge protects blobs whose records are still on their way.
const MinPruneAge = time.Hour

// UnusedBlobs lists the blobs that are older than age and that no live record
// of this ledger needs. It refuses a store in which it recognises no blob at
// all, since that is more likely another ledger's.
func (c *Client) UnusedBlobs(ctx context.Context, age time.Duration) ([]Blob, error) {
	if age < MinPruneAge {
		return nil, ledger.ErrInvalid.Errorf("a blob younger than %v may belong to a put that is still running", MinPruneAge)
	}
	unused, recognised := []Blob{}, false
	var page []Blob
	sift := func() error {
		if len(page) == 0 {
			return nil
		}
		used, err := c.blobsInUse(ctx, mapSlice(page, func(b Blob) ledger.Hash { return b.Digest }))
		for i, blob := range page {
			if recognised = recognised || used[i]; !used[i] && time.Since(blob.Modified) > age {
				unused = append(unused, blob)
			}
		}
		page = page[:0]
		return err
	}
	err := c.blobs.List(ctx, func(blob Blob) error {
		if page = append(page, blob); len(page) == wire.MaxList {
			return sift()
		}
		return nil
	})
	if err == nil {
		err = sift()
	}
	if err == nil && !recognised && len(unused) > 0 {
		err = ledger.ErrInvalid.Errorf("this ledger knows none of the store's blobs, so it may be another ledger's store")
	}
	if err != nil {
		return nil, err
	}
	return unused, nil
}

// DeleteBlobs deletes those of the blobs that, by a fresh look, no live record
// needs. A majority must agree, since a peer that lags knows too few records.
func (c *Client) DeleteBlobs(ctx context.Context, digests ...ledger.Hash) error {
	for page := range slices.Chunk(digests, wire.MaxList) {
		endorsed, err := c.endorse(ctx, call("BlobsInUse", jsonArg(page)))
		agreed, err := unmarshal[[]bool](codec.EndorsedResult(endorsed.Response), err)
		if err != nil {
			return fmt.Errorf("no majority confirms which blobs are unused: %w", err)
		}
		used, err := c.blobsInUse(ctx, page)
		for i := 0; i < min(len(page), len(agreed)) && err == nil; i++ {
			if !used[i] && !agreed[i] {
				err = c.blobs.Delete(ctx, page[i])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
