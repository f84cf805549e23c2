package rotation

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Status is what a running keeper last saw.
type Status struct {
	Pools    []wire.PoolState
	Unlinked map[string]int
	Err      error
}

// cover is how long each organisation leaves a job to the one before it in turn.
const cover = 3 * time.Second

// Run keeps every pool until ctx ends: it links records, prepares each next
// epoch ahead, commits when it is due, and sweeps. It outlasts outages, and
// fails only if the client is not a keeper when it first reaches the ledger.
func (k Keeper) Run(ctx context.Context, log *slog.Logger, observe func(Status)) error {
	d := daemon{k: k, log: progress.Logger(log), rest: map[string]time.Time{}}
	defer d.jobs.Wait()
	for confirmed, failing := false, false; ; {
		status := d.look(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case !confirmed && ledger.CodeOf(status.Err) == ledger.ErrForbidden:
			return status.Err
		case status.Err != nil && !failing:
			d.log.Warn("cannot keep the ledger; retrying", "error", status.Err)
		case status.Err == nil && failing:
			d.log.Info("reconnected")
		}
		confirmed, failing = confirmed || status.Err == nil, status.Err != nil
		observe(status)
		_ = calls.Sleep(ctx, time.Second)
	}
}

type daemon struct {
	k    Keeper
	log  *slog.Logger
	jobs sync.WaitGroup

	mu   sync.Mutex
	rest map[string]time.Time // when each job may next start; the zero time while it runs
}

func (d *daemon) look(ctx context.Context) Status {
	c := d.k.Caller
	keepers, err := c.OnePeer().Keepers(ctx)
	if err != nil {
		return Status{Err: err}
	}
	if !keepers.Has(c.Identity.Name()) {
		return Status{Err: ledger.ErrForbidden.Errorf("%s is not a keeper", c.Identity.Name())}
	}
	status := Status{Unlinked: map[string]int{}}
	if status.Pools, err = c.OnePeer().Pools(ctx); err != nil {
		return Status{Err: err}
	}
	for _, pool := range status.Pools {
		waiting, err := c.OnePeer().Unlinked(ctx, pool.Name)
		if err != nil {
			return Status{Err: err}
		}
		status.Unlinked[pool.Name] = len(waiting)
		d.tend(ctx, pool, keepers, waiting)
	}
	return status
}

// tend starts each job that has waited long enough for this keeper's place in the turn.
func (d *daemon) tend(ctx context.Context, pool wire.PoolState, keepers ledger.Keepers, waiting []wire.Unlinked) {
	k, name := d.k, pool.Name
	place := slices.Index(keepers.Turns(&pool.Pool), k.Caller.Identity.Organisation)
	ours := func(since time.Time) bool { return time.Since(since) >= time.Duration(place)*cover }

	if slices.ContainsFunc(waiting, func(u wire.Unlinked) bool { return ours(u.Published) || time.Until(u.Published) > cover }) {
		d.start(ctx, name, "link", func() error {
			count, err := k.Linker.All(ctx, name)
			d.log.Debug("linked", "pool", name, "records", count)
			return err
		})
	}
	if pool.Unswept > 0 && (ours(pool.Epoch.Started) || pool.Epoch.CommittedBy == k.Caller.Identity.Name()) {
		d.start(ctx, name, "sweep", func() error { return k.Sweep(ctx, name) })
	}
	ready := pool.Prepared() && (pool.Epoch.Number == 0 || keepers.Has(pool.Next.Keeper))
	switch {
	case !ready && (place == 0 || ours(turnEnds(&pool.Pool))):
		d.start(ctx, name, "prepare", func() error {
			now, err := k.prepare(ctx, name, pool.Epoch.Number)
			if err == nil && now.Prepared() {
				d.log.Info("prepared", "pool", name, "epoch", now.Epoch.Number+1, "by", now.Next.Keeper)
			}
			return err
		})
	case ready && (pool.Epoch.Number == 0 || (!pool.Due().IsZero() && ours(pool.Due()))):
		d.start(ctx, name, "commit", func() error {
			epoch, err := k.commit(ctx, &pool.Pool)
			if err == nil {
				d.log.Info("committed", "pool", name, "epoch", epoch.Number)
			}
			return err
		})
	}
}

// start runs a job unless it is running or has just failed. A long preparation thus holds up nothing else.
func (d *daemon) start(ctx context.Context, pool, job string, run func() error) {
	key := pool + "/" + job
	d.mu.Lock()
	defer d.mu.Unlock()
	if next, known := d.rest[key]; known && (next.IsZero() || time.Now().Before(next)) {
		return
	}
	d.rest[key] = time.Time{}
	d.jobs.Go(func() {
		err, next := run(), time.Now()
		if code := ledger.CodeOf(err); err != nil && ctx.Err() == nil && code != ledger.ErrStale && code != ledger.ErrBusy {
			d.log.Warn(job+" failed; retrying", "pool", pool, "error", err)
			next = next.Add(cover)
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		d.rest[key] = next
	})
}
