package client

import (
	"context"
	"fmt"

	"github.com/maskledger/maskledger/internal/lists"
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

// SlowOnPhones says why the pool does not suit the page, or returns "". Reading takes a pairing for each pad, and browsers pair slowly.
func (p Pool) SlowOnPhones() string {
	const usualSize, fewEnough = 250_000, 100
	pads := crypto.ShapeOf(usualSize, p.Shards, p.MinWidth).Pads()
	if pads <= fewEnough {
		return ""
	}
	return fmt.Sprintf("its pads are narrow: a file of 250 kB takes %d pairings to read, which is slow on a phone", pads)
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
	states, err := c.caller.OnePeer().Pools(ctx)
	return lists.Map(states, poolOf), err
}

// Pool returns one pool.
func (c *Client) Pool(ctx context.Context, name string) (Pool, error) {
	state, err := c.caller.OnePeer().Pool(ctx, name)
	return poolOf(state), err
}

// Epochs returns up to count of a pool's epochs, from the given number on, unverified.
func (c *Client) Epochs(ctx context.Context, pool string, from uint64, count int) ([]ledger.Epoch, error) {
	return c.caller.OnePeer().Epochs(ctx, pool, from, count)
}

// Keepers returns every organisation's keepers.
func (c *Client) Keepers(ctx context.Context) (ledger.Keepers, error) {
	return c.caller.OnePeer().Keepers(ctx)
}
