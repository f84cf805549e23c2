package calls

import (
	"context"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Pools returns every pool, by name.
func (s Source) Pools(ctx context.Context) ([]wire.PoolState, error) {
	return Query(ctx, s, functions.GetPools.Call())
}

// PoolsByName returns every pool.
func (s Source) PoolsByName(ctx context.Context) (map[string]*ledger.Pool, error) {
	pools, err := s.Pools(ctx)
	byName := map[string]*ledger.Pool{}
	for _, pool := range pools {
		byName[pool.Name] = &pool.Pool
	}
	return byName, err
}

// Pool returns one pool.
func (s Source) Pool(ctx context.Context, name string) (wire.PoolState, error) {
	state, err := Query(ctx, s, functions.GetPool.Call(name))
	if err != nil {
		return state, err
	}
	return state, checkPool(name, &state.Pool)
}

// AgreedPool returns what a majority says of a pool.
func (c *Caller) AgreedPool(ctx context.Context, name string) (Agreed[ledger.Pool], error) {
	pool, err := Agree(ctx, c, functions.GetPoolAlone.Call(name))
	if err != nil {
		return pool, err
	}
	return pool, checkPool(name, &pool.value)
}

// PoolEffect returns an effect that a pool shows.
func (c *Caller) PoolEffect(name string, shows func(ledger.Pool) bool) Effect[ledger.Pool] {
	return Effect[ledger.Pool]{
		Read:  func(ctx context.Context) (Agreed[ledger.Pool], error) { return c.AgreedPool(ctx, name) },
		Shows: func(pool ledger.Pool) (bool, error) { return shows(pool), nil },
	}
}

func checkPool(name string, pool *ledger.Pool) error {
	if pool.Name != name || pool.Check() != nil {
		return ledger.ErrIntegrity.Errorf("the peer sent impossible settings for pool %q", name)
	}
	return nil
}

// Epochs returns up to count of a pool's epochs, from the given number on, unverified.
func (s Source) Epochs(ctx context.Context, pool string, from uint64, count int) ([]ledger.Epoch, error) {
	return Query(ctx, s, functions.GetEpochs.Call(pool, from, count))
}

// Keepers returns every organisation's keepers.
func (s Source) Keepers(ctx context.Context) (ledger.Keepers, error) {
	return Query(ctx, s, functions.GetKeepers.Call())
}

// Stewards returns every steward, unverified.
func (s Source) Stewards(ctx context.Context) ([]wire.Steward, error) {
	return Query(ctx, s, functions.GetStewards.Call())
}

// AnchorsOf decodes anchors that a peer sent.
func AnchorsOf(pool string, encoded []byte) (crypto.Anchors, error) {
	anchors, err := crypto.ParseAnchors(encoded)
	if err != nil {
		return anchors, ledger.ErrIntegrity.Errorf("pool %q: %w", pool, err)
	}
	return anchors, nil
}

// Shards returns the first count shards of an epoch, or ErrStale if it is over.
func (s Source) Shards(ctx context.Context, pool string, epoch uint64, count int) ([]crypto.Shard, error) {
	raw, err := Read(ctx, s, functions.GetShards.Call(pool, epoch, count))
	if err != nil {
		return nil, err
	}
	if len(raw) != count*crypto.ShardSize {
		return nil, ledger.ErrIntegrity.Errorf("the peer sent %d bytes for %d shards", len(raw), count)
	}
	shards, err := crypto.ParseShards(raw)
	if err != nil {
		return nil, ledger.ErrBadPoint.Errorf("the shards of pool %q: %w", pool, err)
	}
	return shards, nil
}
