package ciphertexts

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (s *Store) inUse(ctx context.Context, digests []ledger.Hash) ([]bool, error) {
	// A deletion cannot be undone, so one peer's word that a blob is in use is enough.
	answers, err := calls.QueryEach[[]bool](ctx, s.c, calls.To("BlobsInUse", calls.JSON(digests)))
	used := make([]bool, len(digests))
	for _, answer := range answers {
		for i := range used {
			used[i] = used[i] || i >= len(answer) || answer[i]
		}
	}
	return used, err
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
		for i, blob := range page {
			if recognised = recognised || used[i]; !used[i] && time.Since(blob.Modified) > age {
				unused = append(unused, blob)
			}
		}
		page = page[:0]
		return err
	}
	err := s.Blobs.List(ctx, func(blob Blob) error {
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

// Delete deletes those of the blobs that, by a fresh look, no live record
// needs. A majority must agree, since a peer that lags knows too few records.
func (s *Store) Delete(ctx context.Context, digests ...ledger.Hash) error {
	for page := range slices.Chunk(digests, wire.MaxList) {
		endorsed, err := s.c.Endorse(ctx, calls.To("BlobsInUse", calls.JSON(page)))
		agreed, err := calls.Decode[[]bool](codec.EndorsedResult(endorsed.Response), err)
		if err != nil {
			return fmt.Errorf("no majority confirms which blobs are unused: %w", err)
		}
		used, err := s.inUse(ctx, page)
		for i := 0; i < min(len(page), len(agreed)) && err == nil; i++ {
			if !used[i] && !agreed[i] {
				err = s.Blobs.Delete(ctx, page[i])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// DeleteOf spares a blob that another record names: anyone can publish any digest.
func (s *Store) DeleteOf(ctx context.Context, r *ledger.Record) (kept bool, err error) {
	if !HasBlob(r) {
		return false, nil
	}
	// Only the peer that saw the erasure is asked: one that lags would call the blob used.
	used, err := calls.QueryList[bool](ctx, s.c, []ledger.Hash{r.CiphertextDigest}, 1, calls.ListTo[ledger.Hash]("BlobsInUse"))
	if err != nil || used[0] {
		return true, err
	}
	err = s.Blobs.Delete(ctx, r.CiphertextDigest)
	return err != nil, err
}
