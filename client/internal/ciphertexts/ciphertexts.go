// Package ciphertexts reads, checks and deletes records' ciphertexts. It touches
// the blob store, and asks the ledger but changes nothing there.
package ciphertexts

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Blobs is client.Blobs, which says what each method must do.
type Blobs interface {
	Put(ctx context.Context, write func(io.Writer) (ledger.Hash, error)) error
	Open(ctx context.Context, digest ledger.Hash) (io.ReadCloser, error)
	Delete(ctx context.Context, digest ledger.Hash) error
	// DeleteErased is Delete for the blob of a record that has a tombstone.
	DeleteErased(ctx context.Context, record *ledger.Record) error
	List(ctx context.Context, visit func(Blob) error) error
	// Together returns nil only once all that fill has put is durable, so no record can lack its ciphertext.
	Together(count int, fill func(Blobs) error) error
	// Empty reports whether the store is a folder that has never held a blob.
	Empty() (bool, error)
}

// A Blob is an entry of a blob store's listing.
type Blob struct {
	Digest   ledger.Hash `json:"digest"`
	Size     int64       `json:"size"`
	Modified time.Time   `json:"modified"`
}

// A Store finds a ledger's ciphertexts, on the chain or among its blobs.
type Store struct {
	blobs Blobs
	c     *calls.Caller
}

// New returns a store.
func New(caller *calls.Caller, blobs Blobs) *Store { return &Store{blobs, caller} }

// A Writer stores new ciphertexts.
type Writer interface {
	Put(ctx context.Context, write func(io.Writer) (ledger.Hash, error)) error
}

// Together lets fill store about count ciphertexts, which are durable once it returns nil.
func (s *Store) Together(count int, fill func(Writer) error) error {
	return s.blobs.Together(count, func(batch Blobs) error { return fill(batch) })
}

// Put stores one ciphertext.
func (s *Store) Put(ctx context.Context, write func(io.Writer) (ledger.Hash, error)) error {
	return s.blobs.Put(ctx, write)
}

// ErrMissing is part of the error for a live record whose ciphertext is gone.
var ErrMissing = errors.New("is missing from the blob store")

// HasBlob is false for an empty file too, since all of them would share one.
func HasBlob(r *ledger.Record) bool { return !r.Inline && r.Size > 0 }

func (s *Store) open(ctx context.Context, r *ledger.Record) (io.ReadCloser, error) {
	var ciphertext io.ReadCloser
	var err error
	if HasBlob(r) {
		ciphertext, err = s.blobs.Open(ctx, r.CiphertextDigest)
	} else {
		var inline []byte
		inline, err = s.Inline(ctx, r)
		ciphertext = io.NopCloser(bytes.NewReader(inline))
	}
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		err = s.c.OnePeer().ExplainLoss(ctx, r.ID, ledger.ErrIntegrity.Errorf("the ciphertext of %s %w", r.ID.Short(), ErrMissing))
	}
	return ciphertext, err
}

// Inline returns a ciphertext that is on the chain.
func (s *Store) Inline(ctx context.Context, r *ledger.Record) ([]byte, error) {
	if r.Size == 0 {
		return nil, nil
	}
	return calls.Query(ctx, s.c.OnePeer(), functions.GetInline.Call(r.ID))
}

// Check compares a record's ciphertext with its digest.
func (s *Store) Check(ctx context.Context, r *ledger.Record) error {
	ciphertext, err := s.open(ctx, r)
	if err != nil {
		return err
	}
	digest, err := DigestOf(ctx, ciphertext, r.Size)
	if err == nil && digest != r.CiphertextDigest {
		err = ledger.ErrIntegrity.Errorf("the ciphertext of %s is damaged: it does not match its digest", r.ID.Short())
	}
	return err
}

// DigestOf hashes a source that should have size bytes, and closes it. It reads
// one byte more at most, so an overlong source fails without being read to its end.
func DigestOf(ctx context.Context, source io.ReadCloser, size int64) (ledger.Hash, error) {
	defer source.Close()
	hash := sha256.New()
	_, err := io.CopyBuffer(progress.Cancellable(ctx, hash), io.LimitReader(source, size+1), make([]byte, min(max(size, 0)+1, 256<<10)))
	return ledger.Hash(hash.Sum(nil)), err
}

// Decrypt writes a record's plaintext, which is unverified until it returns the record's digest key.
func (s *Store) Decrypt(ctx context.Context, w io.Writer, r *ledger.Record, key crypto.UnlockedKey, shards []crypto.Shard) (crypto.DigestKey, error) {
	ciphertext, err := s.open(ctx, r)
	if err != nil {
		return crypto.DigestKey{}, err
	}
	defer ciphertext.Close()
	digestKey, err := key.DecryptWithDigestKey(ctx, w, progress.Meter(ctx, "decrypting", r.Size)(ciphertext), r.Shape(), shards, r.PlaintextDigest)
	return digestKey, s.explain(ctx, r, err)
}

// explain names the cause of a failed decryption.
func (s *Store) explain(ctx context.Context, r *ledger.Record, err error) error {
	switch {
	case errors.Is(err, crypto.ErrWrongLength):
		return ledger.ErrIntegrity.Errorf("the ciphertext of %s is damaged: %w", r.ID.Short(), err)
	case errors.Is(err, crypto.ErrDigestMismatch):
		// The keyed digest covers everything, so the ciphertext is hashed only to name the cause.
		if damage := s.Check(ctx, r); ledger.CodeOf(damage) == ledger.ErrIntegrity {
			return damage
		}
		return ledger.ErrIntegrity.Errorf("record %s does not decrypt with this key and these shards: %w", r.ID.Short(), err)
	}
	return err
}
