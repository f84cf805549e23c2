package rotation

import (
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// CommitRotation starts the prepared epoch, and so ends every grant in the
// pool. A keeper may call it, and any member once the epoch is overdue.
func CommitRotation(tx *state.Tx, name string, attempt uint64) (ledger.Epoch, error) {
	pool, err := tx.Pool(name)
	if err != nil {
		return ledger.Epoch{}, err
	}
	if pool.Overdue(tx.Now) > 0 {
		err = tx.RequireMember()
	} else {
		err = requireRotator(tx, pool)
	}
	if err != nil {
		return ledger.Epoch{}, err
	}
	if pool.Revision != attempt {
		return ledger.Epoch{}, ledger.ErrStale.Errorf("attempt %d is not the next epoch of pool %q", attempt, name)
	}
	return Commit(tx, pool)
}

// Commit starts the prepared epoch, for a caller who may. It reads only the pool, so its cost does not grow with the records, and
// no publisher can make it fail.
func Commit(tx *state.Tx, pool *ledger.Pool) (ledger.Epoch, error) {
	if err := tx.RequireTimely(skewOf(pool)); err != nil {
		return ledger.Epoch{}, err
	}
	if !pool.Prepared() {
		return ledger.Epoch{}, ledger.ErrNotReady.Errorf("no keeper has finished preparing the next epoch of pool %q", pool.Name)
	}
	if pool.Schedule.MinGap > 0 && tx.Now.Before(pool.Earliest()) {
		return ledger.Epoch{}, ledger.ErrTooSoon.Errorf("pool %q keeps at least %v between epochs, so the next can start at %s",
			pool.Name, pool.Schedule.MinGap, pool.Earliest().Format(time.RFC3339))
	}
	pool.Revision++
	if pool.Epoch.Number > 0 {
		storage.Retire(tx, pool, pool.Attempt)
	}
	pool.Epoch = ledger.Epoch{
		Pool: pool.Name, Number: pool.Epoch.Number + 1, Previous: pool.Epoch.Hash(tx.Info.Ledger),
		Anchors: pool.Next.Anchors, PreparedBy: pool.Next.Keeper, CommittedBy: tx.Caller.Name(),
		Due: pool.Due(), Started: tx.Now,
	}
	pool.PriorAttempt, pool.Attempt = pool.Attempt, pool.Next.Attempt
	pool.Next, pool.Abandoned = nil, nil
	tx.SavePool(pool)
	tx.Public.Put(layout.EpochKey(pool.Name, pool.Epoch.Number), wire.Encode(pool.Epoch))
	return pool.Epoch, tx.Stub.SetEvent(wire.EpochEvent, wire.Encode(pool.Epoch))
}
