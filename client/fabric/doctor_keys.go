package fabric

import (
	"cmp"
	"context"
	"slices"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// DiagnoseKeys says of each peer whether it holds all private data of every live record, and every pool's
// shards. It reads them all. It then names what no peer has, and the records that this affects.
func (c *Connection) DiagnoseKeys(ctx context.Context) []Finding {
	d, n := diagnosis{c: c}, c.network
	if c.relay != nil {
		d.fail("keys", "use an operator's profile", errNoPeers)
	}
	peers := n.settledPeers(ctx)
	heights := make([]uint64, len(peers))
	each(peers, func(at int, peer *endpoint) { heights[at] = n.height(ctx, peer) })
	var gapsByPeer [][]calls.Gap
	for at, peer := range peers {
		held, err := n.takeStock(ctx, peer)
		if top := slices.Max(heights); err == nil && heights[at] < top && n.height(ctx, peer) < top {
			err = ledger.ErrUnavailable.Errorf("it has %d of %d blocks", heights[at], top)
		}
		if err == nil {
			gapsByPeer = append(gapsByPeer, held.gaps)
		}
		if err == nil && len(held.gaps) > 0 {
			err = ledger.ErrUnavailable.Errorf("it lacks %d pieces of private data, such as %v", len(held.gaps), held.gaps[0])
		}
		if err != nil {
			d.fail("keys of "+peer.address, "wait until it has caught up and reconciled; until then do not rely on it, and wipe no other peer", err)
		} else {
			d.okf("keys of "+peer.address, "it holds every pool's shards, and the keys, names, grants and histories of all %d live records", held.records)
		}
	}
	// These come first, since waiting does not mend them.
	lost := diagnosis{}
	for _, gap := range calls.Everywhere(gapsByPeer) {
		err := ledger.ErrUnavailable.Errorf("none of the %d peers that could be checked has %v", len(gapsByPeer), gap)
		if len(gapsByPeer) == len(peers) && len(peers) >= max(2, len(n.trust.Roots)) {
			err = ledger.ErrIntegrity.Errorf("no peer has %v", gap)
		}
		lost.fail("private data", "look for a peer or a backup that has it: see \"Late transactions\" in docs/operations.md", err)
	}
	return append(lost.findings, d.findings...)
}

func (n *network) height(ctx context.Context, peer *endpoint) uint64 {
	var info common.BlockchainInfo
	_ = n.askChain(ctx, peer, &info, "GetChainInfo") // a peer that does not answer has none
	return info.GetHeight()
}

// query asks one particular peer.
func query[R any](ctx context.Context, n *network, peer *endpoint, call functions.Query[R]) (R, error) {
	return call.Decode(n.evaluate(ctx, peer, n.chaincode, call.Invocation))
}

// A stock is what one peer has, and lacks.
type stock struct {
	records int // live ones
	gaps    []calls.Gap
}

func (n *network) takeStock(ctx context.Context, peer *endpoint) (held stock, err error) {
	shards, err := query(ctx, n, peer, functions.GetMissingShards.Call())
	if err != nil {
		return held, err
	}
	held.gaps = calls.ShardGaps(shards)
	for after := ""; ; {
		ids, err := query(ctx, n, peer, functions.GetRecordIDs.Call(after))
		if err != nil || len(ids) == 0 {
			return held, err
		}
		last := ids[len(ids)-1].String()
		if last <= after {
			return held, ledger.ErrIntegrity.Errorf("its list of records goes round in a circle")
		}
		after = last
		missing, errGaps := query(ctx, n, peer, functions.GetMissing.Call(ids))
		outcomes, err := query(ctx, n, peer, functions.GetOutcomes.Call(ids))
		if err := cmp.Or(errGaps, err); err != nil {
			return held, err
		}
		held.gaps = append(held.gaps, calls.RecordGaps(missing)...)
		held.records += len(slices.DeleteFunc(outcomes, func(o wire.Outcome) bool { return o.Tombstone != nil }))
	}
}
