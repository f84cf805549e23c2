package fabric

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset/kvrwset"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A watcher further behind than this reads its records again.
const (
	maxBlocksBehind = 256
	maxMarkBytes    = 256 << 10
)

// recentMarks spares the peer a block for each watcher.
type recentMarks struct {
	mu     sync.Mutex
	blocks [maxBlocksBehind]struct {
		number uint64
		marks  []byte
	}
}

// Writes implements wire.WriteFollower. It counts invalid transactions too, which costs a watcher only a look.
func (n *network) Writes(ctx context.Context, from uint64) (writes wire.Writes, err error) {
	err = n.failover(ctx, 0, func(peer *endpoint) error {
		var info common.BlockchainInfo
		if err := n.askChain(ctx, peer, &info, "GetChainInfo"); err != nil {
			return err
		}
		writes = wire.Writes{Height: info.GetHeight()}
		if writes.Unknown = from == 0 || from+maxBlocksBehind < writes.Height; writes.Unknown {
			return nil
		}
		for number := from; number < writes.Height; number++ {
			marks, err := n.marksAt(ctx, peer, number)
			if err != nil {
				return err
			}
			if writes.Marks = append(writes.Marks, marks...); len(writes.Marks) > maxMarkBytes {
				writes.Unknown, writes.Marks = true, nil
				break
			}
		}
		return nil
	})
	return writes, err
}

func (n *network) askChain(ctx context.Context, peer *endpoint, answer proto.Message, function string, args ...string) error {
	raw, err := n.evaluate(ctx, peer, "qscc", client.Call{Function: function, Args: append([]string{n.channel}, args...)})
	if err == nil && proto.Unmarshal(raw, answer) != nil {
		err = ledger.ErrUnavailable.Errorf("peer %s gave a malformed answer to %s", peer.address, function)
	}
	return err
}

func (n *network) marksAt(ctx context.Context, peer *endpoint, number uint64) ([]byte, error) {
	n.recent.mu.Lock()
	defer n.recent.mu.Unlock()
	known := &n.recent.blocks[number%maxBlocksBehind]
	if known.number != number {
		var block common.Block
		if err := n.askChain(ctx, peer, &block, "GetBlockByNumber", fmt.Sprint(number)); err != nil {
			return nil, err
		}
		known.number, known.marks = number, nil
		for _, envelope := range block.GetData().GetData() {
			known.marks = appendMarks(known.marks, envelope, n.chaincode)
		}
	}
	return known.marks, nil
}

// appendMarks passes over whatever is no chaincode's transaction.
func appendMarks(marks, envelope []byte, chaincode string) []byte {
	for _, set := range resultsOf(envelope).GetNsRwset() {
		var public kvrwset.KVRWSet
		if set.GetNamespace() != chaincode || proto.Unmarshal(set.GetRwset(), &public) != nil {
			continue
		}
		for _, write := range public.GetWrites() {
			key := write.GetKey()
			if strings.HasPrefix(key, wire.StewardPrefix) {
				key = wire.StewardPrefix // a watcher does not know the organisations' names
			}
			mark := wire.MarkOf(key)
			marks = append(marks, mark[:]...)
		}
		for _, collection := range set.GetCollectionHashedRwset() {
			var private kvrwset.HashedRWSet
			_ = proto.Unmarshal(collection.GetHashedRwset(), &private)
			for _, write := range private.GetHashedWrites() {
				if hash := write.GetKeyHash(); len(hash) >= len(wire.Mark{}) {
					marks = append(marks, hash[:len(wire.Mark{})]...)
				}
			}
		}
	}
	return marks
}
