package consent

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
)

// AgentOptions configure Owner.RunAgent. The zero value is ready to use.
type AgentOptions struct {
	Log *slog.Logger
	// FromBlock is the last value that Checkpoint was given, if any.
	FromBlock uint64
	// Checkpoint is told the Fabric block to go on from, once all before it is dealt with.
	Checkpoint func(block uint64)
}

// RunAgent calls Renew and then tend after every rotation until ctx ends. It also does so at
// the start and twice a minute, which catches up after downtime and notices
// dates that pass. It outlasts outages.
func (o Owner) RunAgent(ctx context.Context, options AgentOptions, tend func(context.Context) error) {
	log, wake := progress.Logger(options.Log), make(chan struct{}, 1)
	nudge := func() {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
	var next atomic.Uint64
	next.Store(options.FromBlock)
	var following sync.WaitGroup
	defer following.Wait()
	following.Go(func() {
		for ctx.Err() == nil {
			err := o.Caller.Ledger.Epochs(ctx, next.Load(), func(block uint64) {
				next.Store(block + 1)
				nudge()
			})
			if calls.Sleep(ctx, 2*time.Second) == nil {
				log.Debug("the event stream ended; reconnecting", "error", err)
				nudge()
			}
		}
	})
	for saved := options.FromBlock; ctx.Err() == nil; {
		seen, wait := next.Load(), 30*time.Second
		changed, err := o.Renew(ctx, "")
		if err := tend(ctx); err != nil && ctx.Err() == nil {
			log.Warn("cannot top up the contacts' addresses, or apply the rules; retrying", "error", err)
		}
		for _, change := range changed {
			party := &change.Party
			log.Info("grant "+map[bool]string{false: "renewed", true: "ended"}[party.Revoked], "record", party.Record.Short(), "provider", party.Provider, "epoch", party.Grant.Epoch)
		}
		if err != nil && ctx.Err() == nil {
			log.Warn("cannot renew; retrying", "error", err)
			wait = 5 * time.Second
		} else if err == nil && seen != saved && options.Checkpoint != nil {
			options.Checkpoint(seen)
			saved = seen
		}
		select {
		case <-wake:
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}
