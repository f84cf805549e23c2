package auditing

import (
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An auditedPool follows a pool's epochs, and holds the latest one's shards once they are proved.
type auditedPool struct {
	ledger.PoolHead
	history PoolHistory
	epochs  *ledger.EpochChain

	shardEpoch uint64
	shards     [][]byte // nil where a shard is wrong
}

func (in *inspection) checkEpochs(ctx context.Context) error {
	for _, head := range in.Statement.Pools {
		p := &auditedPool{PoolHead: head, epochs: ledger.NewEpochChain(in.Statement.Ledger, head.Name)}
		p.history, in.pools[head.Name] = PoolHistory{Name: head.Name, PreparedBy: map[string]int{}, Late: []ledger.Epoch{}}, p
		if err := in.followEpochs(ctx, p, head.Epochs.Length); err != nil {
			return err
		}
		if p.epochs.Head() != head.Epochs {
			in.faultf(audit.Fault{Pool: p.Name}, audit.BadEpoch, "the epochs of pool %q do not end where the checkpoint says", p.Name)
		}
		if count := len(p.history.Late); count > 0 {
			last := p.history.Late[count-1]
			in.warnf("pool %q has %d late epochs; the last was epoch %d, by %v", p.Name, count, last.Number, last.Lateness().Round(time.Second))
		}
		pool, err := in.catchUp(ctx, p)
		if err != nil {
			return err
		}
		if overdue := pool.Overdue(time.Now()); overdue > time.Minute {
			in.warnf("pool %q is overdue by %v, so its grants are outliving their period", p.Name, overdue.Round(time.Second))
		}
		if warning := pool.Warning(); warning != "" {
			in.warnf("%s", warning)
		}
		in.Pools = append(in.Pools, p.history)
	}
	return nil
}

func (in *inspection) followEpochs(ctx context.Context, p *auditedPool, to uint64) error {
	for h := &p.history; h.Epochs < to; {
		count := min(wire.MaxList, to-h.Epochs)
		epochs, err := in.Caller.OnePeer().Epochs(ctx, p.Name, h.Epochs+1, int(count))
		if err != nil {
			return err
		}
		h.Epochs += count
		for _, epoch := range slices.DeleteFunc(epochs, func(e ledger.Epoch) bool { return e.Number > h.Epochs }) {
			if err := p.epochs.Add(&epoch); err != nil {
				in.faultf(audit.Fault{Pool: p.Name}, audit.BadEpoch, "%v", err)
			}
			h.Latest, h.PreparedBy[epoch.PreparedBy] = epoch, h.PreparedBy[epoch.PreparedBy]+1
			if epoch.Lateness() > 0 {
				h.Late = append(h.Late, epoch)
			}
			if in.export != nil && epoch.Number <= p.Epochs.Length {
				in.export.Epoch(&epoch)
			}
		}
		progress.Report(ctx, "checking epochs", h.Epochs, to)
	}
	return nil
}

// catchUp follows the pool to its current epoch, and proves that epoch's shards.
func (in *inspection) catchUp(ctx context.Context, p *auditedPool) (pool wire.PoolState, err error) {
	err = in.Caller.Retry(ctx, calls.OnChange, func() error {
		if pool, err = in.Caller.OnePeer().Pool(ctx, p.Name); err != nil {
			return err
		}
		number := pool.Epoch.Number
		if number < p.history.Epochs {
			return ledger.ErrStale.Errorf("the peer is behind in pool %q", p.Name)
		}
		if err := in.followEpochs(ctx, p, number); err != nil || !in.member || number == p.shardEpoch || in.lostShards(p.Name) {
			return err
		}
		raw, err := calls.Read(ctx, in.Caller.OnePeer(), functions.GetShards.Call(p.Name, number, p.Shards))
		if err != nil && ledger.CodeOf(err) != ledger.ErrNotFound {
			return err
		}
		p.shardEpoch, p.shards = number, slices.Collect(slices.Chunk([]byte(raw), crypto.ShardSize))
		in.checkShards(p)
		return nil
	})
	return pool, err
}

func (in *inspection) checkShards(p *auditedPool) {
	place := audit.Fault{Pool: p.Name}
	anchors, err := crypto.ParseAnchors(p.history.Latest.Anchors)
	if err != nil || len(p.shards) != p.Shards {
		in.faultf(place, audit.ShardWrong, "epoch %d of pool %q lacks its anchors or some of its shards", p.shardEpoch, p.Name)
		p.shards = make([][]byte, p.Shards)
		return
	}
	in.Checked.Shards += p.Shards
	// One check covers any range, so halving finds the culprits. Past a few, it stops telling them apart.
	const named = 16
	found := 0
	var search func(from, to int)
	search = func(from, to int) {
		shards, err := crypto.ParseShards(slices.Concat(p.shards[from:to]...))
		switch {
		case err == nil && anchors.CheckShards(from, shards) == nil:
			return
		case to-from == 1:
			in.faultf(place, audit.ShardWrong, "shard %d of pool %q does not match the anchors of epoch %d", from, p.Name, p.shardEpoch)
		case found >= named:
			in.faultf(place, audit.ShardWrong, "more shards of pool %q, among %d to %d, do not match the anchors", p.Name, from, to-1)
		default:
			search(from, (from+to)/2)
			search((from+to)/2, to)
			return
		}
		found++
		clear(p.shards[from:to])
	}
	search(0, p.Shards)
}
