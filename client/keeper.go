package client

import (
	"cmp"
	"context"
	"log/slog"
	"sync"

	"github.com/maskledger/maskledger/client/internal/rotation"
	"github.com/maskledger/maskledger/client/internal/stewarding"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Keeper prepares and starts epochs. It stores no secret, so it can stop at
// any moment, and any keeper can carry on.
type Keeper struct{ rotation rotation.Keeper }

// Keeper returns the keeper's role. An admin must have named the client's identity.
func (c *Client) Keeper() *Keeper {
	return &Keeper{rotation.Keeper{Caller: c.caller, Linker: c.store.Linker}}
}

// Rotate ends every grant in the pool: it prepares if it must, commits, and
// sweeps. If another keeper commits meanwhile, that is the epoch it returns.
func (k *Keeper) Rotate(ctx context.Context, name string) (ledger.Epoch, error) {
	return k.rotation.Rotate(ctx, name)
}

// Prepare returns once the pool's next epoch needs only its commit. It takes
// time in proportion to the records, and blocks nobody.
func (k *Keeper) Prepare(ctx context.Context, name string) error {
	return k.rotation.Prepare(ctx, name)
}

// Commit starts the prepared epoch, in one small transaction. Once that epoch
// is overdue, any member may do so.
func (k *Keeper) Commit(ctx context.Context, name string) (ledger.Epoch, error) {
	return k.rotation.Commit(ctx, name)
}

// Sweep purges the keys and grants of past epochs. Any member may call it.
func (k *Keeper) Sweep(ctx context.Context, name string) error {
	return k.rotation.Sweep(ctx, name)
}

// KeeperOptions configure Keeper.Run. The zero value is ready to use.
type KeeperOptions struct {
	Log *slog.Logger
	// Observe is called after each look at the ledger, about once a second.
	Observe func(KeeperStatus)
	// Steward, if set, makes the keeper its organisation's steward too, which answers claims.
	Steward *crypto.Seed
	// ObserveClaim is called after each of the steward's attempts at a claim.
	ObserveClaim func(AnsweredClaim)
}

// An AnsweredClaim says how long a claim Took, how many Records the steward answered for and how many it Refused, or its Err.
type AnsweredClaim = stewarding.Answered

// KeeperStatus is what a running keeper last saw.
type KeeperStatus struct {
	Pools    []Pool
	Unlinked map[string]int // by pool, counted up to 512
	Err      error          // why the ledger could not be read
}

// Run keeps every pool until ctx ends: it links records, prepares each next epoch ahead, commits
// when it is due, and sweeps. It purges what is too old from its organisation's log. It also ticks, which voids transactions that a member holds back. For that the
// client's Ledger must be package fabric's or ledgertest's own, since a wrapper cannot count blocks.
//
// It outlasts outages. It fails only if the client is not a keeper when it
// first reaches the ledger, or with ledger.ErrExists if its organisation has a steward with another key.
func (k *Keeper) Run(ctx context.Context, options KeeperOptions) error {
	ctx, stop := context.WithCancel(ctx)
	var beside sync.WaitGroup
	var errSteward error
	beside.Go(func() { k.rotation.Beat(ctx, options.Steward) })
	beside.Go(func() { k.rotation.Tick(ctx, options.Log) })
	beside.Go(func() { stewarding.KeepLogTrimmed(ctx, k.rotation.Caller, options.Log) })
	if options.Steward != nil {
		beside.Go(func() {
			defer stop()
			errSteward = stewarding.Steward{Caller: k.rotation.Caller, Seed: *options.Steward, Observe: options.ObserveClaim}.Run(ctx, options.Log)
		})
	}
	err := k.rotation.Run(ctx, options.Log, func(status rotation.Status) {
		if options.Observe != nil {
			options.Observe(KeeperStatus{lists.Map(status.Pools, poolOf), status.Unlinked, status.Err})
		}
	})
	stop()
	beside.Wait()
	return cmp.Or(err, errSteward)
}

// ReplaceSteward makes this keeper, with this seed, its organisation's steward in place of any other.
// Destroy the old seed: with enough old seeds, a provider could unlock what it was ever granted.
func (k *Keeper) ReplaceSteward(ctx context.Context, seed crypto.Seed) error {
	return stewarding.Steward{Caller: k.rotation.Caller, Seed: seed}.Register(ctx, true)
}
