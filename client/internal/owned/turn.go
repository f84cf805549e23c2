package owned

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Turn is the right to have one transaction in flight that takes counters. Only InTurn gives one.
// It runs use with the held counters, or with others if those will not do, and notes that they are
// in the given state once use has seen an agreed answer say so and returned nil.
type Turn func(ctx context.Context, h *Hold, state string, use func([]Keys) error) error

// InTurn runs work as one of the owner's transactions in flight.
func (c *Catalogue) InTurn(ctx context.Context, work func(take Turn) error) error {
	select {
	case c.inFlight <- struct{}{}:
		defer func() { <-c.inFlight }()
		return work(c.take)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *Catalogue) take(ctx context.Context, h *Hold, state string, use func([]Keys) error) error {
	var refusal error // the chaincode refuses a counter that was taken meanwhile
	err := c.caller.Retry(ctx, calls.On(ledger.ErrExists, ledger.ErrStale), func() error {
		if refusal = c.mend(ctx, h, refusal); refusal == nil {
			refusal = use(h.Keys)
		}
		return refusal
	})
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range h.Keys {
		if !c.isTaken(key) {
			c.slots[key.place].setState(state, true)
		}
	}
	return nil
}

// mend leaves the hold usable, in the light of why the last attempt failed, if there was one.
func (c *Catalogue) mend(ctx context.Context, h *Hold, refusal error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if refusal != nil || !c.scanned {
		if err := c.scan(ctx, c.caller.Majority(), max(gapLimit, h.reach)); err != nil {
			return err
		}
	}
	// A record keeps its counter if it can: an endorser could publish the earlier signature too.
	all := func(Keys) bool { return true }
	if slices.ContainsFunc(h.Keys, c.isTaken) {
		h.repick(h.reach, c.held, c.isTaken)
	} else if ledger.CodeOf(refusal) == ledger.ErrExists { // peers that lag may go on calling it free
		h.repick(h.reach, c.held, all)
	}
	if !h.usable() {
		h.repick(len(h.Keys)+spareCounters, nil, all) // always usable, but another call may have to pick again
	}
	if slices.ContainsFunc(h.Keys, func(key Keys) bool { return key.Counter() >= gapLimit }) {
		return c.confirmLast(ctx)
	}
	return nil
}

// confirmLast starts the count afresh if the majority does not know the last used
// counter, as after a lie or a restore. A record beyond a long gap would be lost.
func (c *Catalogue) confirmLast(ctx context.Context) error {
	last := len(c.slots) - 1 - c.freeAtEnd()
	if last < 0 && c.series.first == 0 {
		return nil
	}
	outcome, err := c.caller.Outcome(ctx, c.slots[max(last, 0)].id) // an excerpt starts at a used one
	if err != nil || outcome.State != wire.Free {
		return err
	}
	c.forget()
	return ledger.ErrStale.Errorf("the peers disagree about which records this key has")
}
