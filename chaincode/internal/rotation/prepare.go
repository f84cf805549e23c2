package rotation

import (
	"bytes"
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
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

// BeginRotation announces the next epoch's anchors, and abandons any attempt before it.
func BeginRotation(tx *state.Tx, name string, revision uint64, anchors []byte) (ledger.Preparation, error) {
	pool, err := tx.PoolAtRevision(name, revision)
	if err != nil {
		return ledger.Preparation{}, err
	}
	if err := cmp.Or(requireRotator(tx, pool), tx.RequireTimely(skewOf(pool)), tx.GiveWay()); err != nil {
		return ledger.Preparation{}, err
	}
	progress, err := takeTurn(tx, pool)
	if err != nil {
		return ledger.Preparation{}, err
	}
	if err := reserveAnchors(tx, anchors); err != nil {
		return ledger.Preparation{}, err
	}
	if dead, err := storage.DeadAttempts(tx, pool); err != nil {
		return ledger.Preparation{}, err
	} else if len(dead) >= storage.MaxUnswept {
		return ledger.Preparation{}, ledger.ErrNotReady.Errorf("pool %q must be swept before it is prepared again", name)
	}
	pool.Revision++
	if pool.Next != nil {
		abandon(tx, pool)
	}
	pool.Next = &ledger.Preparation{Attempt: pool.Revision, Anchors: anchors, Keeper: tx.Caller.Name()}
	tx.SavePool(pool)
	storage.SaveProgress(tx, pool, progress)
	return *pool.Next, nil
}

// reserveAnchors refuses a time-key that was ever used: it would revive that epoch's grants.
func reserveAnchors(tx *state.Tx, anchors []byte) error {
	if _, err := crypto.ParseAnchors(anchors); err != nil {
		return storage.ProofError(err)
	}
	key := layout.AnchorKey(anchors)
	used, err := tx.Public.Get(key)
	if err != nil {
		return err
	}
	if used != nil || bytes.Equal(anchors, crypto.Origin().Bytes()) {
		return ledger.ErrBadRotation.Errorf("these anchors were used before: a new epoch needs a new time-key")
	}
	tx.Public.Put(key, wire.Encode(true))
	return nil
}

// FinishRotation marks the next epoch as prepared, if nothing is missing. It
// is apart from the commit so that the commit reads only the pool.
func FinishRotation(tx *state.Tx, name string, attempt uint64) error {
	pool, progress, err := ownPreparation(tx, name, attempt)
	if err != nil {
		return err
	}
	slots, err := keysToUpload(tx, pool, progress)
	if err != nil {
		return err
	}
	if progress.Shards < pool.Shards || progress.Keys < slots {
		return ledger.ErrNotReady.Errorf("only %d of %d shards and %d of %d keys have their successors", progress.Shards, pool.Shards, progress.Keys, slots)
	}
	if err := storage.RequireLinked(tx, pool, pool.Attempt, attempt); err != nil {
		return err
	}
	pool.Next.Prepared = true
	tx.SavePool(pool)
	return nil
}

// keysToUpload leaves out the records that brought their own successors, so no publisher can move the end.
func keysToUpload(tx *state.Tx, pool *ledger.Pool, progress wire.Progress) (int, error) {
	if progress.Brought != nil {
		return *progress.Brought, nil
	}
	return storage.SlotCount(tx, pool)
}

// AbortRotation gives up the caller's own unfinished attempt, so that nobody has to wait for it to stall.
func AbortRotation(tx *state.Tx, name string, attempt uint64) error {
	pool, _, err := ownPreparation(tx, name, attempt)
	if err = cmp.Or(err, tx.GiveWay()); err != nil {
		return err
	}
	pool.Revision++
	abandon(tx, pool)
	tx.SavePool(pool)
	return nil
}

func abandon(tx *state.Tx, pool *ledger.Pool) {
	if pool.Abandoned == nil {
		pool.Abandoned = map[string]int{}
	}
	pool.Abandoned[organisationOf(pool.Next.Keeper)]++
	storage.Retire(tx, pool, pool.Next.Attempt)
	pool.Next = nil
}

// ownPreparation returns a pool whose unfinished attempt is the caller's.
func ownPreparation(tx *state.Tx, name string, attempt uint64) (pool *ledger.Pool, progress wire.Progress, err error) {
	if pool, err = tx.Pool(name); err != nil {
		return nil, progress, err
	}
	if err := requireRotator(tx, pool); err != nil {
		return nil, progress, err
	}
	if pool.Next == nil || pool.Next.Attempt != attempt || pool.Next.Prepared {
		return nil, progress, ledger.ErrStale.Errorf("attempt %d is not being prepared in pool %q", attempt, name)
	}
	if pool.Next.Keeper != tx.Caller.Name() {
		return nil, progress, ledger.ErrForbidden.Errorf("attempt %d belongs to %s", attempt, pool.Next.Keeper)
	}
	progress, err = storage.Progress(tx, pool)
	return pool, progress, err
}
