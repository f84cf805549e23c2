package storing

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A target is a pool at one revision, decoded for publishing into it. It never changes.
type target struct {
	ledger.Pool
	current, next crypto.Anchors
	shards        []crypto.Shard // nil, or all of them, checked against the current anchors
}

// targetOf takes only an agreed pool, since each record's key is computed from its anchors.
func targetOf(agreed calls.Agreed[ledger.Pool]) (t *target, err error) {
	pool := agreed.Value()
	t = &target{Pool: pool}
	if t.current, err = calls.AnchorsOf(pool.Name, pool.Epoch.Anchors); err == nil && pool.Next != nil {
		t.next, err = calls.AnchorsOf(pool.Name, pool.Next.Anchors)
	}
	return t, err
}

// aim reads a pool, and returns the known target, which may be nil, if that is still right.
func (s Store) aim(ctx context.Context, name string, known *target) (*target, error) {
	pool, err := s.Caller.AgreedPool(ctx, name)
	if err != nil {
		return nil, err
	}
	if known != nil && known.Revision == pool.Value().Revision {
		return known, nil
	}
	return targetOf(pool)
}

// withShardsFor adds the shards if so many records repay that: each then needs one power
// in G2, not two. Unchecked, real shards beside false anchors would pass a key that opens nothing.
func (s Store) withShardsFor(ctx context.Context, t *target, records int) *target {
	if t.shards != nil || records < 2*t.Shards {
		return t
	}
	shards, err := s.Caller.OnePeer().Shards(ctx, t.Name, t.Epoch.Number, t.Shards)
	if err != nil || t.current.CheckShards(0, shards) != nil {
		return t // publishing needs no shards
	}
	return &target{t.Pool, t.current, t.next, shards}
}

func (t *target) keysOf(drafts []*draft) []crypto.EncapsulatedKey {
	return parallel.Map(len(drafts), func(i int) crypto.EncapsulatedKey { return drafts[i].encapsulator.Key(t.current) })
}

func (t *target) controlShards(drafts []*draft, keys []crypto.EncapsulatedKey) []crypto.ControlShard {
	return crypto.ControlShards(parallel.Map(len(drafts), func(i int) crypto.Control {
		index := drafts[i].record.ID.ControlIndex(t.Shards)
		if t.shards == nil {
			return drafts[i].encapsulator.Control(index)
		}
		return crypto.Control{Index: index, Shard: t.shards[index], Key: keys[i]}
	}))
}
