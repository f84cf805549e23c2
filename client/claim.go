package client

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// claim runs use with count free counters, and again with others if another
// device took one. It takes the foreseen ones if they would leave no long gap.
func (o *Owner) claim(ctx context.Context, count int, foreseen []owned, use func([]owned) error) error {
	o.claiming.Lock()
	defer o.claiming.Unlock()
	return retryOn(ctx, func() error {
		free, err := o.candidates(ctx, count)
		if err != nil {
			return err
		}
		chosen := foreseen
		if foreseen = nil; len(without(chosen, free)) > 0 || len(chosen) != count {
			chosen = someOf(free, count)
		}
		return use(chosen)
	}, ledger.ErrExists, ledger.ErrStale)
}

// candidates returns the counters that count new records may have now.
func (o *Owner) candidates(ctx context.Context, count int) ([]owned, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err := o.scan(ctx, max(gapLimit, count+spareCounters)); err != nil {
		return nil, err
	}
	free := o.lowestFree(count + spareCounters)
	if free[len(free)-1].counter >= gapLimit {
		return free, o.confirmLast(ctx)
	}
	return free, nil
}

// foresee guesses the counters that claim will allow once those in flight are
// published, so that records can be signed ahead.
func (o *Owner) foresee(ctx context.Context, count int, inFlight []owned) ([]owned, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.slots) == 0 {
		if err := o.scan(ctx, gapLimit); err != nil {
			return nil, err
		}
	}
	free := without(o.lowestFree(len(inFlight)+count+spareCounters), inFlight)
	return someOf(free[:count+spareCounters], count), nil
}

func (o *Owner) lowestFree(count int) (free []owned) {
	o.extend(max(0, count-o.freeAtEnd()))
	for counter := uint64(0); len(free) < count; counter++ {
		if o.slots[counter].state == wire.Free {
			free = append(free, o.at(counter))
		}
	}
	return free
}

func someOf(free []owned, count int) []owned {
	rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	return free[:count]
}

func without(keys, unwanted []owned) []owned {
	drop := map[ledger.ID]bool{}
	for _, key := range unwanted {
		drop[key.id] = true
	}
	return slices.DeleteFunc(slices.Clone(keys), func(key owned) bool { return drop[key.id] })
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
