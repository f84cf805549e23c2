package storage

import (
	"errors"
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An attempt is one try at a pool's next epoch. Package rotation makes them. This is what storage must know of them.

// Progress is stored apart from the pool, which every publisher reads.
func Progress(tx *state.Tx, pool *ledger.Pool) (wire.Progress, error) {
	return state.LoadOrZero[wire.Progress](tx.Public, layout.ProgressKey(pool.Name))
}

// SaveProgress reverses Progress.
func SaveProgress(tx *state.Tx, pool *ledger.Pool, progress wire.Progress) {
	tx.Public.Put(layout.ProgressKey(pool.Name), wire.Encode(progress))
}

// Stalled reports whether a keeper has been silent for long enough to lose its turn.
func Stalled(tx *state.Tx, pool *ledger.Pool, lastProgress time.Time) bool {
	return tx.Now.Sub(lastProgress) >= time.Duration(pool.Schedule.Stall)
}

// CheckSuccessors proves that keys were rotated from the pool's epoch to the one in preparation.
func CheckSuccessors(pool *ledger.Pool, keys []byte, sent wire.KeyUpload) error {
	anchors, errAnchors := crypto.ParseAnchors(pool.Epoch.Anchors)
	next, errNext := crypto.ParseAnchors(pool.Next.Anchors)
	if err := errors.Join(errAnchors, errNext); err != nil {
		return ProofError(err)
	}
	return ProofError(anchors.CheckStoredKeys(next, keys, sent.Successors, sent.Hints, sent.SuccessorHints))
}

// ProofError gives an error of package crypto its code.
func ProofError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, crypto.ErrBadPoint):
		return ledger.ErrBadPoint.Errorf("%w", err)
	default:
		return ledger.ErrBadRotation.Errorf("%w", err)
	}
}

// MaxUnswept bounds the old attempts that an erasure has to purge.
const MaxUnswept = 16

// A DeadAttempt is a past epoch or an abandoned preparation. Its shards are
// gone, so its keys and grants open nothing, but they are not yet purged.
type DeadAttempt struct {
	Attempt uint64 `json:"attempt"`
	Ended   uint64 `json:"ended"` // the pool's first revision without it
	Pages   int    `json:"pages"` // key pages to purge, once the first Sweep has counted them
	Swept   int    `json:"swept"`
}

// Retire purges an attempt's shards and leaves the rest to Sweep.
func Retire(tx *state.Tx, pool *ledger.Pool, attempt uint64) {
	PurgeShards(tx, pool, attempt)
	tx.Public.Put(layout.DeadKey(pool.Name, attempt), wire.Encode(DeadAttempt{Attempt: attempt, Ended: pool.Revision}))
}

// DeadAttempts returns those that are not yet swept, oldest first.
func DeadAttempts(tx *state.Tx, pool *ledger.Pool) ([]DeadAttempt, error) {
	// BeginRotation stops at MaxUnswept, and the attempt under way can end two more.
	return state.LoadUnder[DeadAttempt](tx.Public, layout.DeadPrefix(pool.Name), MaxUnswept+2)
}

// PutWithMarker stores a private value, with a public marker by which a transaction can find it, as Sweep does under a layout.GrantPrefix.
func PutWithMarker(tx *state.Tx, key string, value []byte) {
	tx.Private.Put(key, value)
	tx.Public.Put(key, wire.Encode(true))
}

// PurgeWithMarker reverses PutWithMarker.
func PurgeWithMarker(tx *state.Tx, key string) {
	tx.Private.Remove(key)
	tx.Public.Remove(key)
}
