package owned

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// New records get counters that leave no long gap by themselves, whatever
// becomes of the owner's other transactions, so that several can be in flight.

// MaxInFlight is how many transactions of one owner take counters at a time.
const MaxInFlight = 2

// A Hold is free counters that the owner's other calls keep off, so that records can be signed ahead.
type Hold struct {
	catalogue *Catalogue
	spare     int // how many more free ones they were picked among
	Keys      []Keys
}

// Hold picks counters by what the catalogue last saw of the ledger. Release them when done.
func (c *Catalogue) Hold(ctx context.Context, count, spare int) (*Hold, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.slots) == 0 {
		if err := c.scan(ctx, gapLimit); err != nil {
			return nil, err
		}
	}
	h := &Hold{catalogue: c, spare: spare}
	h.pick(count, spare, c.held)
	return h, nil
}

// Release frees the counters that were not taken.
func (h *Hold) Release() {
	h.catalogue.mu.Lock()
	defer h.catalogue.mu.Unlock()
	h.replace(nil)
}

func (h *Hold) replace(keys []Keys) {
	for _, key := range h.Keys {
		if h.catalogue.held[key.counter]--; h.catalogue.held[key.counter] == 0 {
			delete(h.catalogue.held, key.counter)
		}
	}
	for _, key := range keys {
		h.catalogue.held[key.counter]++
	}
	h.Keys = keys
}

// pick takes count counters at random, among the lowest count+spare that are free and not to be avoided.
func (h *Hold) pick(count, spare int, avoid map[uint64]int) {
	c := h.catalogue
	h.replace(nil)
	c.extend(max(0, count+spare+len(avoid)-c.countFree()))
	var free []Keys
	for counter := uint64(0); len(free) < count+spare; counter++ {
		if c.slots[counter].state == wire.Free && avoid[counter] == 0 {
			free = append(free, c.at(counter))
		}
	}
	rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	h.replace(free[:count])
}

// usable reports whether the counters are still free, and follow no more than SpareCounters free ones in a row.
func (h *Hold) usable() bool {
	left := map[uint64]bool{}
	for _, key := range h.Keys {
		left[key.counter] = true
	}
	slots := h.catalogue.slots
	for counter, gap := uint64(0), 0; counter < uint64(len(slots)) && len(left) > 0 && gap <= SpareCounters; counter++ {
		switch {
		case slots[counter].state != wire.Free:
			gap = 0
		case left[counter]:
			gap = 0
			delete(left, counter)
		default:
			gap++
		}
	}
	return len(left) == 0
}

// A Turn is the right to have one transaction in flight that takes counters. Only InTurn gives one.
type Turn func(ctx context.Context, h *Hold, state string, use func([]Keys) error) error

// InTurn runs work as one of the owner's transactions in flight. Calling take runs use with the held
// counters, or with others if those will not do, and notes that they are in the given state once it succeeds.
func (c *Catalogue) InTurn(ctx context.Context, work func(take Turn) error) error {
	select {
	case c.inFlight <- struct{}{}:
		defer func() { <-c.inFlight }()
		return work(take)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func take(ctx context.Context, h *Hold, state string, use func([]Keys) error) error {
	c := h.catalogue
	var refusal error // the chaincode refuses a counter that was taken meanwhile
	err := calls.RetryOn(ctx, func() error {
		if refusal = h.check(ctx, refusal); refusal == nil {
			refusal = use(h.Keys)
		}
		return refusal
	}, ledger.ErrExists, ledger.ErrStale)
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range h.Keys {
		if key.counter < uint64(len(c.slots)) { // unless the count has started afresh
			c.slots[key.counter].state = state
		}
	}
	return nil
}

// check leaves the hold usable, in the light of why the last attempt failed, if there was one.
func (h *Hold) check(ctx context.Context, refusal error) error {
	c, count := h.catalogue, len(h.Keys)
	c.mu.Lock()
	defer c.mu.Unlock()
	if refusal != nil || len(c.slots) == 0 {
		if err := c.scan(ctx, max(gapLimit, count+h.spare)); err != nil {
			return err
		}
	}
	// A peer that lags may go on calling the refused counter free.
	if !h.usable() || ledger.CodeOf(refusal) == ledger.ErrExists {
		h.pick(count, h.spare, c.held)
	}
	if !h.usable() {
		h.pick(count, SpareCounters, nil) // always usable, but another call may have to pick again
	}
	if slices.ContainsFunc(h.Keys, func(key Keys) bool { return key.counter >= gapLimit }) {
		return c.confirmLast(ctx)
	}
	return nil
}

// confirmLast starts the count afresh if most peers do not know the last used
// counter, as after a lie or a restore. A record beyond a long gap would be lost.
func (c *Catalogue) confirmLast(ctx context.Context) error {
	last := len(c.slots) - 1 - c.freeAtEnd()
	if last < 0 {
		return nil
	}
	answers, err := calls.QueryEach[[]string](ctx, c.caller, calls.To("Lookup", calls.JSON([]ledger.ID{c.slots[last].id})))
	total := len(answers)
	if knowing := slices.DeleteFunc(answers, func(states []string) bool { return slices.Contains(states, wire.Free) }); 2*len(knowing) >= total {
		return err
	}
	c.slots, c.counters = nil, map[ledger.ID]uint64{}
	return ledger.ErrStale.Errorf("the peers disagree about which records this key has")
}
