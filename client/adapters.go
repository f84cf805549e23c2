package client

import (
	"context"
	"io"

	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A backend may do more than its interface asks. These adapters find out, and stand in where it does not.

type ledgerAdapter struct{ Ledger }

func (l ledgerAdapter) Evaluate(ctx context.Context, call Call) ([]byte, error) {
	return heard(l.Ledger.Evaluate(ctx, call))
}

func (l ledgerAdapter) Endorse(ctx context.Context, call Call) (ledger.Checkpoint, error) {
	return heard(l.Ledger.Endorse(ctx, call))
}

func (l ledgerAdapter) Submit(ctx context.Context, call Call) ([]byte, error) {
	return heard(l.Ledger.Submit(ctx, call))
}

// heard refuses the one code that leads an owner to hand over more. Only the SDK concludes that, from an agreed answer.
func heard[T any](value T, err error) (T, error) {
	if ledger.CodeOf(err) == ledger.ErrNoStanding {
		err = ledger.ErrIntegrity.Errorf("a peer or a relay asked for a direct grant, which is not for it to decide")
	}
	return value, err
}

// A claimFollower can say at once that there is a claim. Otherwise stewards look once a second.
type claimFollower interface {
	Claims(ctx context.Context, handle func(block uint64)) error
}

func (l ledgerAdapter) Claims(ctx context.Context, handle func(block uint64)) error {
	if follower, can := l.Ledger.(claimFollower); can {
		return follower.Claims(ctx, handle)
	}
	<-ctx.Done()
	return ctx.Err()
}

func (l ledgerAdapter) Writes(ctx context.Context, from uint64) (wire.Writes, error) {
	return wire.WritesOf(ctx, l.Ledger, from)
}

func (l ledgerAdapter) TickAges(ctx context.Context) []wire.TickAge {
	if counter, can := l.Ledger.(wire.TickCounter); can {
		return counter.TickAges(ctx)
	}
	return nil
}

// A renewingLedger takes up its identity's renewed certificates, which the SDK must then sign with too.
type renewingLedger interface{ Credentials() Credentials }

type blobsAdapter struct{ Blobs }

// A guardedStore deletes a blob only once it has seen its record's tombstone for itself.
type guardedStore interface {
	DeleteErased(ctx context.Context, id ledger.ID) error
}

func (b blobsAdapter) DeleteErased(ctx context.Context, record *ledger.Record) error {
	if store, is := b.Blobs.(guardedStore); is {
		return store.DeleteErased(ctx, record.ID)
	}
	return b.Delete(ctx, record.CiphertextDigest)
}

// A batchingStore can make many blobs durable at once. They are so when Batch returns nil.
type batchingStore interface {
	Batch(fill func(Blobs) error) error
}

func (b blobsAdapter) Together(count int, fill func(ciphertexts.Blobs) error) error {
	const worthwhile = 32 // a batch also waits for other programs' writes
	if store, can := b.Blobs.(batchingStore); can && count >= worthwhile {
		return store.Batch(func(batch Blobs) error { return fill(blobsAdapter{batch}) })
	}
	return fill(b)
}

// A folderStore may be a share that is not mounted.
type folderStore interface{ Empty() (bool, error) }

func (b blobsAdapter) Empty() (bool, error) {
	if store, is := b.Blobs.(folderStore); is {
		return store.Empty()
	}
	return false, nil
}

var errNoBlobs = ledger.ErrInvalid.Errorf("no blob store is configured: set \"blobs\" in the profile")

type noBlobs struct{}

func (noBlobs) Put(context.Context, func(io.Writer) (ledger.Hash, error)) error { return errNoBlobs }
func (noBlobs) Open(context.Context, ledger.Hash) (io.ReadCloser, error)        { return nil, errNoBlobs }
func (noBlobs) Delete(context.Context, ledger.Hash) error                       { return errNoBlobs }
func (noBlobs) List(context.Context, func(Blob) error) error                    { return errNoBlobs }
