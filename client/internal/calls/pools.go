package calls

import (
	"context"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Pools returns every pool, by name.
func (c *Caller) Pools(ctx context.Context) ([]wire.PoolState, error) {
	return Query[[]wire.PoolState](ctx, c, To("GetPools"))
}

// Epochs returns up to count of a pool's epochs, from the given number on, unverified.
func (c *Caller) Epochs(ctx context.Context, pool string, from uint64, count int) ([]ledger.Epoch, error) {
	return Query[[]ledger.Epoch](ctx, c, To("GetEpochs", pool, from, count))
}

// Keepers returns every organisation's keepers.
func (c *Caller) Keepers(ctx context.Context) (ledger.Keepers, error) {
	return Query[ledger.Keepers](ctx, c, To("GetKeepers"))
}

// Pool returns one pool.
func (c *Caller) Pool(ctx context.Context, name string) (wire.PoolState, error) {
	return c.pool(ctx, "GetPool", name)
}

// AgreedPool returns what a majority says of a pool.
func (c *Caller) AgreedPool(ctx context.Context, name string) (ledger.Pool, error) {
	state, err := c.pool(Agreeing(ctx), "GetPoolAlone", name)
	return state.Pool, err
}

func (c *Caller) pool(ctx context.Context, function, name string) (wire.PoolState, error) {
	state, err := Query[wire.PoolState](ctx, c, To(function, name))
	if err == nil && (state.Name != name || state.Check() != nil) {
		err = ledger.ErrIntegrity.Errorf("the peer sent impossible settings for pool %q", name)
	}
	return state, err
}

// PoolsByName returns every pool.
func (c *Caller) PoolsByName(ctx context.Context) (map[string]*ledger.Pool, error) {
	pools, err := c.Pools(ctx)
	byName := map[string]*ledger.Pool{}
	for _, pool := range pools {
		byName[pool.Name] = &pool.Pool
	}
	return byName, err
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
func (c *Caller) Shards(ctx context.Context, pool string, epoch uint64, count int) ([]crypto.Shard, error) {
	raw, err := c.Read(ctx, To("GetShards", pool, epoch, count))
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

// Stewards returns every steward, unverified.
func (c *Caller) Stewards(ctx context.Context) ([]wire.Steward, error) {
	return Query[[]wire.Steward](ctx, c, To("GetStewards"))
}
