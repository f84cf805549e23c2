package client

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// New records get counters that leave no long gap by themselves, whatever
// becomes of the owner's other transactions, so that several can be in flight.

// maxInFlight is how many transactions of one Owner take counters at a time.
const maxInFlight = 2

// A hold is free counters that the Owner's other calls keep off, so that records can be signed ahead.
type hold struct {
	o     *Owner
	spare int // how many more free ones they were picked among
	keys  []owned
}

// hold picks counters by what the Owner last saw of the ledger. Release them when done.
func (o *Owner) hold(ctx context.Context, count, spare int) (*hold, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.slots) == 0 {
		if err := o.scan(ctx, gapLimit); err != nil {
			return nil, err
		}
	}
	h := &hold{o: o, spare: spare}
	h.pick(count, spare, o.held)
	return h, nil
}

func (h *hold) release() {
	h.o.mu.Lock()
	defer h.o.mu.Unlock()
	h.replace(nil)
}

func (h *hold) replace(keys []owned) {
	for _, key := range h.keys {
		if h.o.held[key.counter]--; h.o.held[key.counter] == 0 {
			delete(h.o.held, key.counter)
		}
	}
	for _, key := range keys {
		h.o.held[key.counter]++
	}
	h.keys = keys
}

// pick takes count counters at random, among the lowest count+spare that are free and not to be avoided.
func (h *hold) pick(count, spare int, avoid map[uint64]int) {
	o := h.o
	h.replace(nil)
	o.extend(max(0, count+spare+len(avoid)-o.countFree()))
	var free []owned
	for counter := uint64(0); len(free) < count+spare; counter++ {
		if o.slots[counter].state == wire.Free && avoid[counter] == 0 {
			free = append(free, o.at(counter))
		}
	}
	rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	h.replace(free[:count])
}

// usable reports whether the counters are still free, and follow no more than spareCounters free ones in a row.
func (h *hold) usable() bool {
	left := map[uint64]bool{}
	for _, key := range h.keys {
		left[key.counter] = true
	}
	slots := h.o.slots
	for counter, gap := uint64(0), 0; counter < uint64(len(slots)) && len(left) > 0 && gap <= spareCounters; counter++ {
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

// inTurn runs work as one of the Owner's transactions in flight.
func (o *Owner) inTurn(ctx context.Context, work func() error) error {
	select {
	case o.inFlight <- struct{}{}:
		defer func() { <-o.inFlight }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// claim runs use with the held counters, or with others if those will not do, and
// notes that they are in the given state once it succeeds. Call it within inTurn.
func (h *hold) claim(ctx context.Context, state string, use func([]owned) error) error {
	o := h.o
	var refusal error // the chaincode refuses a counter that was taken meanwhile
	err := retryOn(ctx, func() error {
		if refusal = h.check(ctx, refusal); refusal == nil {
			refusal = use(h.keys)
		}
		return refusal
	}, ledger.ErrExists, ledger.ErrStale)
	if err != nil {
		return err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, key := range h.keys {
		if key.counter < uint64(len(o.slots)) { // unless the count has started afresh
			o.slots[key.counter].state = state
		}
	}
	return nil
}

// check leaves the hold usable, in the light of why the last attempt failed, if there was one.
func (h *hold) check(ctx context.Context, refusal error) error {
	o, count := h.o, len(h.keys)
	o.mu.Lock()
	defer o.mu.Unlock()
	if refusal != nil || len(o.slots) == 0 {
		if err := o.scan(ctx, max(gapLimit, count+h.spare)); err != nil {
			return err
		}
	}
	// A peer that lags may go on calling the refused counter free.
	if !h.usable() || ledger.CodeOf(refusal) == ledger.ErrExists {
		h.pick(count, h.spare, o.held)
	}
	if !h.usable() {
		h.pick(count, spareCounters, nil) // always usable, but another call may have to pick again
	}
	if slices.ContainsFunc(h.keys, func(key owned) bool { return key.counter >= gapLimit }) {
		return o.confirmLast(ctx)
	}
	return nil
}

// confirmLast starts the count afresh if most peers do not know the last used
// counter, as after a lie or a restore. A record beyond a long gap would be lost.
func (o *Owner) confirmLast(ctx context.Context) error {
	last := len(o.slots) - 1 - o.freeAtEnd()
	if last < 0 {
		return nil
	}
	answers, err := queryEach[[]string](ctx, o.c, call("Lookup", jsonArg([]ledger.ID{o.slots[last].id})))
	total := len(answers)
	if knowing := slices.DeleteFunc(answers, func(states []string) bool { return slices.Contains(states, wire.Free) }); 2*len(knowing) >= total {
		return err
	}
	o.slots, o.counters = nil, map[ledger.ID]uint64{}
	return ledger.ErrStale.Errorf("the peers disagree about which records this key has")
}
