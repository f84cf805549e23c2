package contract

import (
	"bytes"
	"cmp"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Preparing never touches the current epoch, so no crash can harm it. When
// FinishRotation succeeds every live record has a key in the next epoch too:
//
//   - a record published before BeginRotation is linked, so it has a slot;
//   - every slot has a successor, proved against the announced anchors;
//   - a record published since brought its own successor, which Link keeps.

// maxUnswept bounds the old attempts that an erasure has to purge.
const maxUnswept = 16

// BeginRotation announces the next epoch's anchors, and abandons any attempt before it.
func (*rules) BeginRotation(tx *transaction, name string, revision uint64, anchorsHex string) (string, error) {
	return reply(tx.beginRotation(name, revision, anchorsHex))
}

func (tx *transaction) beginRotation(name string, revision uint64, anchorsHex string) (*ledger.Preparation, error) {
	pool, err := tx.poolAtRevision(name, revision)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(tx.requireRotator(pool), tx.requireTimely(skewOf(pool)), tx.giveWay()); err != nil {
		return nil, err
	}
	progress, err := tx.takeTurn(pool)
	if err != nil {
		return nil, err
	}
	var anchors ledger.Hex
	if err := anchors.UnmarshalText([]byte(anchorsHex)); err != nil {
		return nil, ledger.ErrInvalid.Errorf("anchors are hexadecimal: %w", err)
	}
	if err := tx.reserveAnchors(anchors); err != nil {
		return nil, err
	}
	if dead, err := tx.deadAttempts(pool); err != nil {
		return nil, err
	} else if len(dead) >= maxUnswept {
		return nil, ledger.ErrNotReady.Errorf("pool %q must be swept before it is prepared again", name)
	}
	pool.Revision++
	if pool.Next != nil {
		tx.abandon(pool)
	}
	pool.Next = &ledger.Preparation{Attempt: pool.Revision, Anchors: anchors, Keeper: tx.caller.Name()}
	tx.savePool(pool)
	tx.saveProgress(pool, progress)
	return pool.Next, nil
}

// reserveAnchors refuses a time-key that was ever used: it would revive that epoch's grants.
func (tx *transaction) reserveAnchors(anchors []byte) error {
	if _, err := crypto.ParseAnchors(anchors); err != nil {
		return proofError(err)
	}
	key := anchorKey(anchors)
	used, err := tx.public.get(key)
	if err != nil {
		return err
	}
	if used != nil || bytes.Equal(anchors, crypto.Origin().Bytes()) {
		return ledger.ErrBadRotation.Errorf("these anchors were used before: a new epoch needs a new time-key")
	}
	tx.public.put(key, encode(true))
	return nil
}

// FinishRotation marks the next epoch as prepared, if nothing is missing. It
// is apart from the commit so that the commit reads only the pool.
func (*rules) FinishRotation(tx *transaction, name string, attempt uint64) error {
	pool, progress, err := tx.ownPreparation(name, attempt)
	if err != nil {
		return named(err)
	}
	slots, err := tx.keysToUpload(pool, progress)
	if err != nil {
		return named(err)
	}
	if progress.Shards < pool.Shards || progress.Keys < slots {
		return named(ledger.ErrNotReady.Errorf("only %d of %d shards and %d of %d keys have their successors", progress.Shards, pool.Shards, progress.Keys, slots))
	}
	if err := tx.requireLinked(pool, pool.Attempt, attempt); err != nil {
		return named(err)
	}
	pool.Next.Prepared = true
	tx.savePool(pool)
	return nil
}

// keysToUpload leaves out the records that brought their own successors, so no publisher can move the end.
func (tx *transaction) keysToUpload(pool *ledger.Pool, progress wire.Progress) (int, error) {
	if progress.Brought != nil {
		return *progress.Brought, nil
	}
	return tx.slotCount(pool)
}

// AbortRotation gives up the caller's own unfinished attempt, so that nobody has to wait for it to stall.
func (*rules) AbortRotation(tx *transaction, name string, attempt uint64) error {
	pool, _, err := tx.ownPreparation(name, attempt)
	if err = cmp.Or(err, tx.giveWay()); err != nil {
		return named(err)
	}
	pool.Revision++
	tx.abandon(pool)
	tx.savePool(pool)
	return nil
}

func (tx *transaction) abandon(pool *ledger.Pool) {
	if pool.Abandoned == nil {
		pool.Abandoned = map[string]int{}
	}
	pool.Abandoned[organisationOf(pool.Next.Keeper)]++
	tx.retire(pool, pool.Next.Attempt)
	pool.Next = nil
}

// ownPreparation returns a pool whose unfinished attempt is the caller's.
func (tx *transaction) ownPreparation(name string, attempt uint64) (pool *ledger.Pool, progress wire.Progress, err error) {
	if pool, err = tx.pool(name); err != nil {
		return nil, progress, err
	}
	if err := tx.requireRotator(pool); err != nil {
		return nil, progress, err
	}
	if pool.Next == nil || pool.Next.Attempt != attempt || pool.Next.Prepared {
		return nil, progress, ledger.ErrStale.Errorf("attempt %d is not being prepared in pool %q", attempt, name)
	}
	if pool.Next.Keeper != tx.caller.Name() {
		return nil, progress, ledger.ErrForbidden.Errorf("attempt %d belongs to %s", attempt, pool.Next.Keeper)
	}
	progress, err = tx.progress(pool)
	return pool, progress, err
}

// Progress is stored apart from the pool, which every publisher reads.
func (tx *transaction) progress(pool *ledger.Pool) (wire.Progress, error) {
	return loadOrZero[wire.Progress](tx.public, progressKey(pool.Name))
}

func (tx *transaction) saveProgress(pool *ledger.Pool, progress wire.Progress) {
	tx.public.put(progressKey(pool.Name), encode(progress))
}
