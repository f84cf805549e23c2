package client

import (
	"context"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// DefaultPool is where records go unless the caller names a pool.
const DefaultPool = "standard"

// A Pool is a pool as it stands now.
type Pool struct {
	ledger.Pool
	Records int `json:"records"` // linked ones, erased or not
	Unswept int `json:"unswept"` // past epochs and abandoned attempts whose keys are not yet purged
	// Preparation is the finished share of the next epoch, from 0 to 1.
	Preparation float64 `json:"preparation"`
}

func poolOf(state wire.PoolState) Pool {
	pool := Pool{Pool: state.Pool, Records: state.Records, Unswept: state.Unswept}
	if state.Prepared() {
		pool.Preparation = 1
	} else if state.Next != nil {
		pool.Preparation = float64(state.Progress.Shards+state.Progress.Keys) / float64(max(1, state.Shards+state.Records))
	}
	return pool
}

// Pools returns every pool, by name.
func (c *Client) Pools(ctx context.Context) ([]Pool, error) {
	states, err := query[[]wire.PoolState](ctx, c, call("GetPools"))
	return mapSlice(states, poolOf), err
}

// Pool returns one pool.
func (c *Client) Pool(ctx context.Context, name string) (Pool, error) {
	state, err := c.pool(ctx, name)
	return poolOf(state), err
}

// Epochs returns up to count of a pool's epochs, from the given number on, unverified.
func (c *Client) Epochs(ctx context.Context, pool string, from uint64, count int) ([]ledger.Epoch, error) {
	return query[[]ledger.Epoch](ctx, c, call("GetEpochs", pool, from, count))
}

// Keepers returns every organisation's keepers.
func (c *Client) Keepers(ctx context.Context) (ledger.Keepers, error) {
	return query[ledger.Keepers](ctx, c, call("GetKeepers"))
}

func (c *Client) pool(ctx context.Context, name string) (wire.PoolState, error) {
	state, err := query[wire.PoolState](ctx, c, call("GetPool", name))
	if err == nil && (state.Name != name || state.Check() != nil) {
		err = ledger.ErrIntegrity.Errorf("the peer sent impossible settings for pool %q", name)
	}
	return state, err
}

func (c *Client) poolsByName(ctx context.Context) (map[string]*ledger.Pool, error) {
	pools, err := c.Pools(ctx)
	byName := map[string]*ledger.Pool{}
	for _, pool := range pools {
		byName[pool.Name] = &pool.Pool
	}
	return byName, err
}

// agreedPool returns a pool whose epoch most answering peers share. One peer
// could otherwise pass off the anchors of a time-key whose shards it kept.
func (c *Client) agreedPool(ctx context.Context, name string) (wire.PoolState, error) {
	pool, err := c.pool(ctx, name)
	if err != nil {
		return pool, err
	}
	answers, err := queryEach[wire.PoolState](ctx, c, call("GetPool", name))
	if err != nil {
		return pool, err
	}
	agreeing, disputing := 0, 0
	for _, answer := range answers {
		if string(answer.Epoch.Bytes()) == string(pool.Epoch.Bytes()) {
			agreeing++
		} else if answer.Epoch.Number == pool.Epoch.Number {
			disputing++
		}
	}
	switch {
	case 2*agreeing > len(answers):
		return pool, nil
	case disputing > 0:
		return pool, ledger.ErrIntegrity.Errorf("the peers disagree about epoch %d of pool %q", pool.Epoch.Number, name)
	}
	return pool, ledger.ErrStale.Errorf("the peers are in different epochs of pool %q", name)
}

func anchorsOf(pool string, encoded []byte) (crypto.Anchors, error) {
	anchors, err := crypto.ParseAnchors(encoded)
	if err != nil {
		return anchors, ledger.ErrIntegrity.Errorf("pool %q: %w", pool, err)
	}
	return anchors, nil
}

// shards returns the first count shards of an epoch, or ErrStale if it is over.
func (c *Client) shards(ctx context.Context, pool string, epoch uint64, count int) ([]crypto.Shard, error) {
	raw, err := c.ledger.Evaluate(ctx, call("GetShards", pool, epoch, count))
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
