package auditing

import (
	"context"
	"fmt"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// losses are what asking about missing private data has found.
type losses struct {
	lost    []calls.Gap // no peer that answers has these
	missing []calls.Gap // the auditor's own peer lacks these, and another says that it has them
	silent  int         // peers that gave no answer
}

// findLosses asks one peer, and all of them only if that one lacks something.
func findLosses[R any](ctx context.Context, in *inspection, query functions.Query[R], gapsOf func(R) []calls.Gap) (found losses, err error) {
	if !in.member {
		return found, nil
	}
	answer, err := calls.Read(ctx, in.Caller.OnePeer(), query)
	own := gapsOf(answer)
	if err != nil || len(own) == 0 {
		return found, err
	}
	byPeer := [][]calls.Gap{own}
	for _, reply := range calls.AskEach(ctx, in.Caller, query) {
		if reply.Err == nil {
			byPeer = append(byPeer, gapsOf(reply.Result))
		} else {
			found.silent++
		}
	}
	found.lost = calls.Everywhere(byPeer)
	found.missing = slices.DeleteFunc(own, func(gap calls.Gap) bool { return slices.Contains(found.lost, gap) })
	return found, nil
}

func (l losses) lacksKey(id ledger.ID) bool {
	return slices.Contains(l.lost, calls.Gap{Record: id, Part: wire.PartKey}) || slices.Contains(l.lost, calls.Gap{Record: id, Part: wire.PartSlot})
}

func (in *inspection) reportLosses(found losses) {
	nobody := "no peer has"
	if found.silent > 0 {
		nobody = fmt.Sprintf("%d of the peers gave no answer, and no other has", found.silent)
	}
	for _, gap := range found.lost {
		in.faultf(audit.Fault{Record: gap.Record, Pool: gap.Pool}, audit.DataLost, "%s %v", nobody, gap)
	}
	if len(found.missing) > 0 {
		in.warnf("a peer lacks %d pieces of private data that another says it has, such as %v: see maskledger doctor --keys", len(found.missing), found.missing[0])
	}
}

func (in *inspection) checkShardsExist(ctx context.Context) (err error) {
	in.shardLosses, err = findLosses(ctx, in, functions.GetMissingShards.Call(), calls.ShardGaps)
	in.reportLosses(in.shardLosses)
	return err
}

// lostShards reports whether no peer can serve the shards of the pool's epoch, so that none of its keys can be checked.
func (in *inspection) lostShards(pool string) bool {
	at := slices.IndexFunc(in.Statement.Pools, func(head ledger.PoolHead) bool { return head.Name == pool })
	return at >= 0 && slices.Contains(in.shardLosses.lost, calls.Gap{Pool: pool, Epoch: in.Statement.Pools[at].Epochs.Length})
}
