package contract

import (
	"cmp"
	"errors"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// PrepareShards takes the next epoch's shards from the given index on.
func (*rules) PrepareShards(tx *transaction, name string, attempt uint64, from int) error {
	upload, err := tx.beginUpload(name, attempt)
	if err != nil {
		return named(err)
	}
	pool := upload.pool
	count := min(wire.MaxUpload, pool.Shards-upload.progress.Shards)
	if from != upload.progress.Shards || len(upload.points) != count*crypto.ShardSize {
		return named(ledger.ErrBadRotation.Errorf("%d shards are due next, from index %d", count, upload.progress.Shards))
	}
	shards, err := crypto.ParseShards(upload.points)
	if err == nil {
		err = upload.next.CheckShards(from, shards)
	}
	if err != nil {
		return named(proofError(err))
	}
	page := from / wire.PageSize
	for points := range slices.Chunk(upload.points, wire.PageSize*crypto.ShardSize) {
		tx.private.put(shardPageKey(name, attempt, page), points)
		page++
	}
	upload.progress.Shards, upload.progress.Updated = from+count, tx.now
	tx.saveProgress(pool, upload.progress)
	return nil
}

// PrepareKeys takes the successors of the keys from the given slot on.
func (*rules) PrepareKeys(tx *transaction, name string, attempt uint64, from int) error {
	upload, err := tx.beginUpload(name, attempt)
	if err != nil {
		return named(err)
	}
	return named(tx.prepareKeys(upload, from))
}

func (tx *transaction) prepareKeys(upload *upload, from int) error {
	sent := wire.ParseKeyUpload(upload.points)
	pool, count := upload.pool, len(sent.Successors)/crypto.KeySize
	if from != upload.progress.Keys || count < 1 || count > wire.MaxUpload || len(sent.Successors)%crypto.KeySize != 0 {
		return ledger.ErrBadRotation.Errorf("up to %d whole keys are due next, from slot %d", wire.MaxUpload, upload.progress.Keys)
	}
	if count < wire.MaxUpload { // one key in every block would starve a takeover, which reads the progress
		if err := tx.giveWay(); err != nil {
			return err
		}
	}
	current, err := tx.keyPages(pool, pool.Attempt).read(from, count)
	if err != nil {
		return err
	}
	// A slot that was erased after the keeper read it must not come back.
	live, successors := wire.FindLive(current), make([]byte, len(current))
	for _, at := range live {
		copy(successors[at:], sent.Successors[at:at+crypto.KeySize])
	}
	toProve := wire.KeyUpload{Successors: live.Join(successors), Hints: live.Join(sent.Hints), SuccessorHints: live.Join(sent.SuccessorHints)}
	if err := checkSuccessors(pool, live.Join(current), toProve); err != nil {
		return err
	}
	// Only a full upload puts off a takeover, or a keeper could hold the turn
	// for ever by sending one key at a time.
	if upload.progress.Keys += count; count == wire.MaxUpload {
		upload.progress.Updated = tx.now
	}
	tx.saveProgress(pool, upload.progress)
	return tx.keyPages(pool, pool.Next.Attempt).set(from, successors)
}

// checkSuccessors proves that keys were rotated from the pool's epoch to the one in preparation.
func checkSuccessors(pool *ledger.Pool, keys []byte, sent wire.KeyUpload) error {
	anchors, errAnchors := crypto.ParseAnchors(pool.Epoch.Anchors)
	next, errNext := crypto.ParseAnchors(pool.Next.Anchors)
	if err := errors.Join(errAnchors, errNext); err != nil {
		return proofError(err)
	}
	return proofError(anchors.CheckStoredKeys(next, keys, sent.Successors, sent.Hints, sent.SuccessorHints))
}

type upload struct {
	pool     *ledger.Pool
	progress wire.Progress
	next     crypto.Anchors
	points   []byte
}

func (tx *transaction) beginUpload(name string, attempt uint64) (*upload, error) {
	pool, progress, err := tx.ownPreparation(name, attempt)
	if err != nil {
		return nil, err
	}
	points, err := tx.privateBytes()
	if err = cmp.Or(err, tx.requireNotAhead(skewOf(pool))); err != nil {
		return nil, err
	}
	next, err := crypto.ParseAnchors(pool.Next.Anchors)
	return &upload{pool, progress, next, points}, err
}

func proofError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, crypto.ErrBadPoint):
		return ledger.ErrBadPoint.Errorf("%w", err)
	default:
		return ledger.ErrBadRotation.Errorf("%w", err)
	}
}
