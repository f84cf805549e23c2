package ciphertexts

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// inUse takes one peer's word that a blob is in use, since a deletion cannot be undone.
func (s *Store) inUse(ctx context.Context, digests []ledger.Hash) ([]bool, error) {
	agreed, err := calls.AgreeOnList(ctx, s.c, digests, wire.MaxList, functions.BlobsInUse.Call)
	if err != nil {
		return nil, fmt.Errorf("no majority confirms which blobs are unused: %w", err)
	}
	used := agreed.Value()
	for _, reply := range calls.AskEach(ctx, s.c, functions.BlobsInUse.Call(digests)) {
		for i := range min(len(used), len(reply.Result)) {
			used[i] = used[i] || reply.Result[i]
		}
	}
	return used, nil
}

// Unused lists the blobs that are older than age and that no live record needs.
func (s *Store) Unused(ctx context.Context, age time.Duration) ([]Blob, error) {
	unused, recognised := []Blob{}, false
	var page []Blob
	sift := func() error {
		if len(page) == 0 {
			return nil
		}
		used, err := s.inUse(ctx, lists.Map(page, func(b Blob) ledger.Hash { return b.Digest }))
		for i, blob := range page[:len(used)] {
			if recognised = recognised || used[i]; !used[i] && time.Since(blob.Modified) > age {
				unused = append(unused, blob)
			}
		}
		page = page[:0]
		return err
	}
	err := s.blobs.List(ctx, func(blob Blob) error {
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

// Delete deletes those of the blobs that, by a fresh look, no live record needs.
func (s *Store) Delete(ctx context.Context, digests ...ledger.Hash) error {
	for page := range slices.Chunk(digests, wire.MaxList) {
		used, err := s.inUse(ctx, page)
		for i := 0; i < len(page) && err == nil; i++ {
			if !used[i] {
				err = s.blobs.Delete(ctx, page[i])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// DeleteErased deletes the blob of a record that a majority shows erased, and reports whether it had to keep that.
// Anyone can publish any digest, so another record may name the same blob.
func (s *Store) DeleteErased(ctx context.Context, record *ledger.Record, outcome calls.Agreed[wire.Outcome]) (kept bool, err error) {
	switch {
	case !HasBlob(record):
		return false, nil
	case outcome.Value().Tombstone == nil || outcome.Value().BlobInUse:
		return true, nil
	}
	err = s.blobs.DeleteErased(ctx, record)
	return err != nil, err
}

// DeleteUnsent deletes the blob of a record that no peer has seen, if it can. What it leaves, pruning finds.
func (s *Store) DeleteUnsent(ctx context.Context, record *ledger.Record) {
	const unique = 16 // a shorter ciphertext could be another record's too
	if HasBlob(record) && record.Size >= unique {
		_ = s.blobs.Delete(ctx, record.CiphertextDigest)
	}
}
