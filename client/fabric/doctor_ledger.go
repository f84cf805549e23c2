package fabric

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (d *diagnosis) checkPools(ctx context.Context) {
	pools, err := d.c.Pools(ctx)
	if err != nil {
		d.fail("ledger", "as an admin, run: maskledger setup", err)
		return
	}
	d.checkKeepers(ctx)
	if len(pools) == 0 {
		d.warnf("pools", "as an admin, run: maskledger pool create standard", "there is no pool")
	}
	for _, pool := range pools {
		if warning := pool.Warning(); warning != "" {
			d.warnf("pool "+pool.Name, fmt.Sprintf("if the consortium did not agree to that, as an admin run: maskledger pool tune %s --period %v", pool.Name, pool.Loosened.Period), "%s", warning)
		}
		if overdue := pool.Overdue(time.Now()); overdue > time.Minute {
			d.warnf("pool "+pool.Name, "keep \"maskledger keeper\" running, or as a keeper run: maskledger rotate --pool "+pool.Name,
				"overdue by %v, so its grants are outliving their period", overdue.Round(time.Second))
		} else {
			d.okf("pool "+pool.Name, "in epoch %d, and not overdue", pool.Epoch.Number)
		}
	}
}

func (d *diagnosis) checkKeepers(ctx context.Context) {
	attendance, err := d.c.Attendance(ctx)
	var absent []string
	for _, keeper := range attendance.Keepers {
		if !keeper.Alive || keeper.Steward != keeper.Answering {
			absent = append(absent, keeper.Name)
		}
	}
	switch {
	case err != nil:
		d.warnf("keepers", "upgrade the chaincode if it is older than this program", "cannot tell which are alive: %v", err)
	case len(attendance.Keepers) == 0:
		d.warnf("keepers", "as an admin, run: maskledger keeper add NAME", "no keeper is named, so no grant will ever end")
	case len(absent) > 0 || attendance.SpareStewards < 0:
		d.warnf("keepers", "keep \"maskledger keeper\" running in each organisation, with --steward and its key file where it is one",
			"%s (down: %s)", attendance.Margin(), cmp.Or(strings.Join(absent, ", "), "none"))
	default:
		d.okf("keepers", "all are alive; %s", attendance.Margin())
	}
}

// DiagnoseKeys says of each peer whether it holds every live record's key, and every pool's shards. It reads them all.
func (c *Connection) DiagnoseKeys(ctx context.Context) []Finding {
	d, n := diagnosis{c: c}, c.network
	if c.relay != nil {
		d.fail("keys", "use an operator's profile", errNoPeers)
	}
	heights := make([]uint64, len(n.peers))
	n.each(func(at int, peer *endpoint) { heights[at] = n.height(ctx, peer) })
	for at, peer := range n.peers {
		keys, err := n.countKeys(ctx, peer)
		if top := slices.Max(heights); err == nil && heights[at] < top && n.height(ctx, peer) < top {
			err = ledger.ErrUnavailable.Errorf("it has %d of %d blocks", heights[at], top)
		}
		if err != nil {
			d.fail("keys of "+peer.address, "wait until it has caught up and reconciled; until then do not rely on it, and wipe no other peer", err)
		} else {
			d.okf("keys of "+peer.address, "it holds every pool's shards, and the keys of all %d live records", keys)
		}
	}
	return d.findings
}

func (n *network) height(ctx context.Context, peer *endpoint) uint64 {
	var info common.BlockchainInfo
	_ = n.askChain(ctx, peer, &info, "GetChainInfo") // a peer that does not answer has none
	return info.GetHeight()
}

func query[T any](ctx context.Context, n *network, peer *endpoint, call wire.Call) (T, error) {
	return calls.Decode[T](n.evaluate(ctx, peer, n.chaincode, client.Call(call)))
}

// countKeys relies on a peer's refusal to read private data that is older than its hash on the chain.
func (n *network) countKeys(ctx context.Context, peer *endpoint) (count int, err error) {
	pools, err := query[[]wire.PoolState](ctx, n, peer, calls.To("GetPools"))
	for i := 0; i < len(pools) && err == nil; i++ {
		if pool := pools[i]; pool.Epoch.Number > 0 {
			_, err = n.evaluate(ctx, peer, n.chaincode, client.Call(calls.To("GetShards", pool.Name, pool.Epoch.Number, pool.Shards)))
		}
	}
	for after := ""; err == nil; {
		ids, err := query[[]ledger.ID](ctx, n, peer, calls.To("GetRecordIDs", after))
		if err != nil || len(ids) == 0 || ids[len(ids)-1].String() <= after {
			return count, err
		}
		keys, err := query[[]wire.Key](ctx, n, peer, calls.To("GetKeys", calls.JSON(ids)))
		if err != nil {
			return count, err
		}
		after, count = ids[len(ids)-1].String(), count+len(slices.DeleteFunc(keys, func(k wire.Key) bool { return k.Key == nil }))
	}
	return count, err
}
