// Package rotation moves pools from one epoch to the next. Its only secret is each
// attempt's ratio, which it forgets. It touches no record's keys and no blob.
//
// keeper.go has the steps, prepare.go one attempt, daemon.go their schedule,
// and attendance.go says which keepers run.
package rotation

import (
	"context"
	"fmt"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/linking"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Keeper prepares and starts epochs as one identity.
type Keeper struct {
	Caller *calls.Caller
	Linker *linking.Linker
}

const (
	pollInterval = 500 * time.Millisecond
	askInterval  = 2 * time.Second // between tries to take over
)

// unstarvable is the rule for a keeper's calls, which no other organisation may starve.
var unstarvable = calls.OnConflict.WithRightOfWay()

// Rotate ends every grant in the pool: it prepares if it must, commits, and
// sweeps. If another keeper commits meanwhile, that is the epoch it returns.
func (k Keeper) Rotate(ctx context.Context, name string) (ledger.Epoch, error) {
	// One peer could pass off an old commit as a new one.
	pool, err := k.Caller.AgreedPool(ctx, name)
	if err != nil {
		return ledger.Epoch{}, err
	}
	return k.RotatePast(ctx, name, pool.Value().Epoch.Number)
}

// RotatePast is Rotate for a pool that is known to have reached an epoch.
func (k Keeper) RotatePast(ctx context.Context, name string, number uint64) (epoch ledger.Epoch, err error) {
	err = k.Caller.Retry(ctx, calls.OnChange, func() error {
		pool, err := k.prepare(ctx, name, number)
		if err != nil {
			return err
		}
		if pool.Epoch.Number <= number {
			epoch, err = k.commit(ctx, &pool.Pool)
			return err
		}
		agreed, err := k.Caller.AgreedPool(ctx, name)
		epoch = agreed.Value().Epoch
		if err == nil && epoch.Number <= number {
			return ledger.ErrStale.Errorf("the peers are in different epochs of pool %q", name)
		}
		return err
	})
	if err != nil {
		return ledger.Epoch{}, err
	}
	if err := k.Sweep(ctx, name); err != nil {
		return epoch, fmt.Errorf("epoch %d has begun and earlier grants are dead, but the sweep is unfinished: %w", epoch.Number, err)
	}
	return epoch, nil
}

// Prepare returns once the pool's next epoch needs only its commit. It takes
// time in proportion to the records, and blocks nobody.
func (k Keeper) Prepare(ctx context.Context, name string) error {
	pool, err := k.Caller.OnePeer().Pool(ctx, name)
	if err == nil {
		_, err = k.prepare(ctx, name, pool.Epoch.Number)
	}
	return err
}

// prepare returns the pool once it is prepared, or past the given epoch.
func (k Keeper) prepare(ctx context.Context, name string, epoch uint64) (wire.PoolState, error) {
	var pool wire.PoolState
	var refused time.Time
	superseded := 0 // times that another keeper changed the pool between a look and a try
	for {
		var err error
		pool, err = k.Caller.OnePeer().Pool(ctx, name)
		if err != nil || pool.Epoch.Number > epoch {
			return pool, err
		}
		if ready, err := k.trulyPrepared(ctx, &pool.Pool); ready || err != nil {
			return pool, err
		}
		// Two processes of one keeper may each restart the other's work, so the loser waits.
		if (superseded == 0 || !k.underWay(&pool)) && (pool.Next == nil || time.Since(refused) > askInterval) {
			err = k.try(ctx, &pool)
			switch code := ledger.CodeOf(err); {
			case err == nil:
				continue
			case code == ledger.ErrStale, code == ledger.ErrExists:
				superseded++
				k.Caller.AskWayAfter(ctx, superseded)
			case code != ledger.ErrBusy, pool.Next == nil && time.Until(turnEnds(&pool.Pool)) > time.Minute:
				return pool, err
			default:
				refused = time.Now()
			}
		}
		progress.Report(ctx, "waiting for another keeper", pool.Progress.Shards+pool.Progress.Keys, pool.Shards+pool.Records)
		if err := calls.Sleep(ctx, pollInterval); err != nil {
			return pool, err
		}
	}
}

// trulyPrepared discounts the work of a keeper who has since been removed, and may have kept the ratio.
func (k Keeper) trulyPrepared(ctx context.Context, pool *ledger.Pool) (bool, error) {
	if !pool.Prepared() || pool.Epoch.Number == 0 {
		return pool.Prepared(), nil
	}
	keepers, err := k.Caller.OnePeer().Keepers(ctx)
	return keepers.Has(pool.Next.Keeper), err
}

func (k Keeper) underWay(pool *wire.PoolState) bool {
	return pool.Next != nil && pool.Next.Keeper == k.Caller.Identity.Name() && !pool.Next.Prepared && time.Since(pool.Progress.Updated) < time.Duration(pool.Schedule.Stall)
}

func turnEnds(pool *ledger.Pool) time.Time {
	return pool.Epoch.Started.Add(time.Duration(pool.Schedule.Turn))
}

// Commit starts the prepared epoch, in one small transaction. Once that epoch
// is overdue, any member may do so.
func (k Keeper) Commit(ctx context.Context, name string) (ledger.Epoch, error) {
	pool, err := k.Caller.AgreedPool(ctx, name)
	if err != nil {
		return ledger.Epoch{}, err
	}
	agreed := pool.Value()
	return k.commit(ctx, &agreed)
}

// commit returns an epoch after the pool's own, once a majority shows one.
func (k Keeper) commit(ctx context.Context, pool *ledger.Pool) (ledger.Epoch, error) {
	progress.Report(ctx, "committing", 0, 0)
	movedOn := k.Caller.PoolEffect(pool.Name, func(now ledger.Pool) bool { return now.Epoch.Number > pool.Epoch.Number })
	now, err := calls.SubmitConfirmed(ctx, k.Caller, unstarvable, functions.CommitRotation.Call(pool.Name, pool.Revision), movedOn)
	if err != nil {
		return ledger.Epoch{}, err
	}
	return now.Value().Epoch, nil
}

// Sweep purges the keys and grants of past epochs. Any member may call it.
func (k Keeper) Sweep(ctx context.Context, name string) error {
	for {
		pool, err := k.Caller.OnePeer().Pool(ctx, name)
		if err != nil || pool.Unswept == 0 {
			return err
		}
		progress.Report(ctx, "sweeping", 0, 0)
		if _, err := k.Linker.Before(ctx, name, pool.Revision); err != nil {
			return err
		}
		switch _, err := calls.Submit(ctx, k.Caller, unstarvable, functions.Sweep.Call(name)); {
		case ledger.CodeOf(err) == ledger.ErrNotReady: // another epoch ended meanwhile
			if err := calls.Sleep(ctx, pollInterval); err != nil {
				return err
			}
		case err != nil:
			return err
		}
	}
}
