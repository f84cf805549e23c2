package fabric

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
)

// TickAges implements wire.TickCounter.
func (n *network) TickAges(ctx context.Context) []wire.TickAge {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout) // a frozen peer must not hold up a tick
	defer cancel()
	var mu sync.Mutex
	var ages []wire.TickAge
	each(n.peers(), func(_ int, peer *endpoint) {
		if age, err := n.tickAge(ctx, peer); err == nil {
			mu.Lock()
			defer mu.Unlock()
			ages = append(ages, age)
		}
	})
	return ages
}

func (n *network) tickAge(ctx context.Context, peer *endpoint) (wire.TickAge, error) {
	tick, err := query(ctx, n, peer, functions.GetTick.Call())
	if err != nil {
		return wire.TickAge{}, err
	}
	since := n.blockOfTick(ctx, peer, tick.Transaction)
	var chain common.BlockchainInfo
	if err := n.askChain(ctx, peer, &chain, "GetChainInfo"); err != nil {
		return wire.TickAge{}, err
	}
	return wire.TickAge{Serial: tick.Serial, Blocks: chain.GetHeight() - min(chain.GetHeight(), since+1)}, nil
}

// A placedTick spares a peer from sending the same block at every look.
type placedTick struct {
	transaction string
	block       uint64
}

// blockOfTick returns 0 before the first tick, and for a peer that joined from a later snapshot. The next one is then due.
func (n *network) blockOfTick(ctx context.Context, peer *endpoint, transaction string) uint64 {
	if known := peer.lastTick.Load(); known != nil && known.transaction == transaction {
		return known.block
	}
	var block common.Block
	if transaction == "" || n.askChain(ctx, peer, &block, "GetBlockByTxID", transaction) != nil {
		return 0
	}
	peer.lastTick.Store(&placedTick{transaction, block.GetHeader().GetNumber()})
	return block.GetHeader().GetNumber()
}

func (d *diagnosis) checkTick(ctx context.Context) {
	ages := d.c.network.TickAges(ctx)
	if len(ages) == 0 {
		d.warnf("tick", "upgrade the chaincode if it is older than this program, and allow this identity to query qscc", "no peer says when the last one was")
		return
	}
	oldest := slices.MaxFunc(ages, func(a, b wire.TickAge) int { return cmp.Compare(a.Blocks, b.Blocks) })
	if oldest.Blocks > wire.OverdueTick {
		d.warnf("tick", "keep \"maskledger keeper\" running, and upgrade it: older keepers make none",
			"overdue, after %d blocks with none. A transaction that a member holds back until peers drop its private data can destroy others' records", oldest.Blocks)
		return
	}
	d.okf("tick", "%d blocks since the last, and one is due at %d", oldest.Blocks, wire.TickBlocks)
}
