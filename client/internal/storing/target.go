package storing

import (
	"bytes"
	"context"
	"sync"
	"sync/atomic"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A target is a pool at one revision, decoded for publishing into it.
type target struct {
	ledger.Pool
	current, next crypto.Anchors
	expected      atomic.Int64                   // records
	shards        atomic.Pointer[[]crypto.Shard] // nil, or all of them, checked against the current anchors
	outgoing      calls.Gatherer[*Packed, struct{}]
}

// Targets has the last of each pool, whose tables and shards pay off only over many records. The zero value is ready to use.
type Targets struct {
	mu    sync.Mutex
	last  map[string]*target
	asked calls.Gatherer[string, *target]
}

// of takes only an agreed pool, since each record's key is computed from its anchors.
func (all *Targets) of(agreed calls.Agreed[ledger.Pool]) (t *target, err error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	pool := agreed.Value()
	if t = all.last[pool.Name]; t != nil && bytes.Equal(wire.Encode(t.Pool), wire.Encode(pool)) { // a restored ledger repeats revisions
		return t, nil
	}
	t = &target{Pool: pool}
	if t.current, err = calls.AnchorsOf(pool.Name, pool.Epoch.Anchors); err == nil && pool.Next != nil {
		t.next, err = calls.AnchorsOf(pool.Name, pool.Next.Anchors)
	}
	if err != nil {
		return nil, err
	}
	if all.last == nil {
		all.last = map[string]*target{}
	}
	all.last[pool.Name] = t
	return t, nil
}

// aim reads a pool. It returns the same target for as long as that is right.
func (s Store) aim(ctx context.Context, name string) (*target, error) {
	targets, err := s.Targets.asked.Do(ctx, []string{name}, 0, func(ctx context.Context, names []string) ([]*target, error) {
		byName := map[string]*target{}
		for _, name := range lists.Distinct(names) {
			pool, err := s.Caller.AgreedPool(ctx, name)
			if err == nil {
				byName[name], err = s.Targets.of(pool)
			}
			if err != nil {
				return nil, err
			}
		}
		return lists.Map(names, func(name string) *target { return byName[name] }), nil
	})
	if err != nil {
		return nil, err
	}
	return targets[0], nil
}

// expect fetches the shards once enough records repay that: each then needs one power in G2, not two.
// Publishing does without them. Unchecked, real shards beside false anchors would pass a key that opens nothing.
func (s Store) expect(ctx context.Context, t *target, records int) {
	enough, now := int64(2*t.Shards), t.expected.Add(int64(records))
	if before := now - int64(records); now < enough || before >= enough {
		return
	}
	shards, err := s.Caller.OnePeer().Shards(ctx, t.Name, t.Epoch.Number, t.Shards)
	if err == nil && t.current.CheckShards(0, shards) == nil {
		t.shards.Store(&shards)
	}
}

func (t *target) keysOf(drafts []*draft) []crypto.EncapsulatedKey {
	return parallel.Map(len(drafts), func(i int) crypto.EncapsulatedKey { return drafts[i].encapsulator.Key(t.current) })
}

func (t *target) controlShards(drafts []*draft, keys []crypto.EncapsulatedKey) []crypto.ControlShard {
	shards := t.shards.Load()
	return crypto.ControlShards(parallel.Map(len(drafts), func(i int) crypto.Control {
		index := drafts[i].record.ID.ControlIndex(t.Shards)
		if shards == nil {
			return drafts[i].encapsulator.Control(index)
		}
		return crypto.Control{Index: index, Shard: (*shards)[index], Key: keys[i]}
	}))
}
