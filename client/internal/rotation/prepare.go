package rotation

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A preparation is one attempt at a pool's next epoch. Its ratio exists only here.
type preparation struct {
	Keeper
	pool    *wire.PoolState // as it was before the attempt
	ratio   crypto.Ratio
	attempt uint64
}

// try makes one attempt. It fails with ErrStale if another attempt takes its place.
func (k Keeper) try(ctx context.Context, pool *wire.PoolState) error {
	anchors, err := calls.AnchorsOf(pool.Name, pool.Epoch.Anchors)
	if err != nil {
		return err
	}
	p := preparation{Keeper: k, pool: pool, ratio: crypto.NewRatio()}
	defer p.ratio.Forget()

	begin := functions.BeginRotation.Call(pool.Name, pool.Revision, p.ratio.Anchors(anchors).Bytes())
	next, err := calls.Submit(ctx, k.Caller, unstarvable, begin)
	if ledger.CodeOf(err) == ledger.ErrNotReady { // too many dead attempts
		if err = k.Sweep(ctx, pool.Name); err == nil {
			next, err = calls.Submit(ctx, k.Caller, unstarvable, begin)
		}
	}
	if err != nil {
		return err
	}
	p.attempt = next.Attempt
	if err = p.run(ctx); err != nil && ledger.CodeOf(err) != ledger.ErrStale {
		// A courtesy: without it, others wait for the attempt to stall.
		tidy, cancel := calls.Detach(ctx)
		defer cancel()
		_, _ = calls.Submit(tidy, k.Caller, calls.Once, functions.AbortRotation.Call(pool.Name, p.attempt))
	}
	return err
}

func (p *preparation) run(ctx context.Context) error {
	if err := p.uploadShards(ctx); err != nil {
		return err
	}
	// Records can be linked at any moment, so go round until the end is reached.
	overtaken := []ledger.Code{ledger.ErrNotReady, ledger.ErrConflict}
	return p.Caller.Retry(ctx, calls.Rule{On: overtaken, Starving: overtaken}, func() error {
		if _, err := p.Linker.Before(ctx, p.pool.Name, p.attempt); err != nil {
			return err
		}
		now, err := p.Caller.OnePeer().Pool(ctx, p.pool.Name)
		if err != nil {
			return err
		}
		if now.Revision != p.attempt {
			return ledger.ErrStale.Errorf("another attempt has replaced attempt %d of pool %q", p.attempt, now.Name)
		}
		end := now.Records
		if now.Progress.Brought != nil {
			end = *now.Progress.Brought
		}
		if err := p.uploadKeys(ctx, now.Progress.Keys, end); err != nil {
			return err
		}
		_, err = calls.Submit(ctx, p.Caller, calls.Once, functions.FinishRotation.Call(p.pool.Name, p.attempt))
		return err
	})
}

func (p *preparation) uploadShards(ctx context.Context) (err error) {
	pool := p.pool
	progress.Report(ctx, "preparing shards", 0, pool.Shards)
	var shards []crypto.Shard
	if pool.Epoch.Number == 0 {
		shards = crypto.OriginShards(pool.Shards)
	} else if shards, err = p.Caller.OnePeer().Shards(ctx, pool.Name, pool.Epoch.Number, pool.Shards); err != nil {
		return err
	}
	from := 0
	for page := range slices.Chunk(shards, wire.MaxUpload) {
		upload := functions.PrepareShards.Call(pool.Name, p.attempt, from, crypto.Join(p.ratio.Shards(page)))
		if _, err := calls.Submit(ctx, p.Caller, unstarvable, upload); err != nil {
			return err
		}
		from += len(page)
		progress.Report(ctx, "preparing shards", from, pool.Shards)
	}
	return nil
}

// uploadKeys computes each upload while the peers prove the one before.
func (p *preparation) uploadKeys(ctx context.Context, from, to int) error {
	var starts []int
	for at := from; at < to && len(starts) < 1<<20; at += wire.MaxUpload { // the end is one peer's word
		starts = append(starts, at)
	}
	return parallel.Overlap(ctx, starts, func(ctx context.Context, at int) ([]byte, error) {
		return p.successors(ctx, at, min(wire.MaxUpload, to-at))
	}, func(at int, keys []byte) error {
		_, err := calls.Submit(ctx, p.Caller, unstarvable, functions.PrepareKeys.Call(p.pool.Name, p.attempt, at, keys))
		progress.Report(ctx, "preparing keys", min(at+wire.MaxUpload, to), to)
		return err
	})
}

// successors rotates the keys in count slots, and adds the hints that spare each endorser two square roots. An erased slot stays zero.
func (p *preparation) successors(ctx context.Context, from, count int) ([]byte, error) {
	slots, err := calls.Read(ctx, p.Caller.OnePeer(), functions.GetKeyPages.Call(p.pool.Name, p.pool.Epoch.Number, from, count))
	if err != nil {
		return nil, err
	}
	if len(slots) != count*crypto.KeySize {
		return nil, ledger.ErrIntegrity.Errorf("the peer sent %d bytes for %d keys of pool %q", len(slots), count, p.pool.Name)
	}
	live := wire.FindLive(slots)
	keys, err := crypto.ParseEncapsulatedKeys(live.Join(slots))
	if err != nil {
		return nil, ledger.ErrBadPoint.Errorf("the keys of pool %q from slot %d: %w", p.pool.Name, from, err)
	}
	upload := wire.KeyUpload{Successors: slots, Hints: make([]byte, len(slots)), SuccessorHints: make([]byte, len(slots))}
	for i, successor := range p.ratio.Keys(keys) {
		copy(upload.Successors[live[i]:], successor.Bytes())
		copy(upload.Hints[live[i]:], keys[i].Hint())
		copy(upload.SuccessorHints[live[i]:], successor.Hint())
	}
	return upload.Bytes(), nil
}
