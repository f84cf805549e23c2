package owned

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
)

// New records get counters that leave no long gap by themselves, whatever
// becomes of the owner's other transactions, so that several can be in flight.
//
// The first pick is always the lowest free counters. A put that is repeated while its
// transaction is pending, on any device, thus collides with it, and only one can commit.

// MaxInFlight is how many transactions of one owner take counters at a time.
const MaxInFlight = 2

// A Hold is free counters that the owner's other calls keep off, so that records can be signed ahead.
type Hold struct {
	Keys      []Keys
	catalogue *Catalogue
	reach     int // how many free counters they were picked among
}

// Hold picks counters by what the catalogue last saw of the ledger. It leaves
// up to spare free ones between them, for the next hold. Release them when done.
func (c *Catalogue) Hold(ctx context.Context, count, spare int) (*Hold, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.scanned {
		if err := c.scan(ctx, c.caller.OnePeer(), gapLimit); err != nil {
			return nil, err
		}
	}
	h, free := &Hold{catalogue: c, reach: count + max(spare, spareCounters)}, c.lowestFree(count+spare, c.held)
	for i := range count {
		free[i] = free[i*len(free)/count]
	}
	h.replace(free[:count])
	return h, nil
}

// Release frees the counters that were not taken.
func (h *Hold) Release() { h.Keep(func(int) bool { return false }) }

// Keep frees all counters but those at the places in Keys for which keep is true.
func (h *Hold) Keep(keep func(at int) bool) {
	h.catalogue.mu.Lock()
	defer h.catalogue.mu.Unlock()
	var kept []Keys
	for at, key := range h.Keys {
		if keep(at) {
			kept = append(kept, key)
		}
	}
	h.replace(kept)
}

func (h *Hold) replace(keys []Keys) {
	held := h.catalogue.held
	for _, key := range h.Keys {
		if held[key.place]--; held[key.place] == 0 {
			delete(held, key.place)
		}
	}
	for _, key := range keys {
		held[key.place]++
	}
	h.Keys = keys
}

func (c *Catalogue) lowestFree(count int, avoid map[uint64]int) (free []Keys) {
	c.extend(max(0, count+len(avoid)-c.countFree()))
	for counter := uint64(0); len(free) < count; counter++ {
		if c.slots[counter].state == wire.Free && avoid[counter] == 0 {
			free = append(free, c.at(counter))
		}
	}
	return free
}

// repick replaces the lost counters with random ones among the lowest that are free and not to be avoided.
func (h *Hold) repick(among int, avoid map[uint64]int, lost func(Keys) bool) {
	free, keys := h.catalogue.lowestFree(among, avoid), slices.Clone(h.Keys)
	rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	for at, key := range keys {
		if lost(key) {
			keys[at] = free[at]
		}
	}
	h.replace(keys)
}

func (c *Catalogue) isTaken(key Keys) bool {
	return key.place >= uint64(len(c.slots)) || c.slots[key.place].id != key.ID || c.slots[key.place].state != wire.Free
}

// usable reports whether the counters are still free, and follow no more than spareCounters free ones in a row.
func (h *Hold) usable() bool {
	if slices.ContainsFunc(h.Keys, h.catalogue.isTaken) {
		return false
	}
	left := map[uint64]bool{}
	for _, key := range h.Keys {
		left[key.place] = true
	}
	for counter, gap := uint64(0), 0; len(left) > 0 && gap <= spareCounters; counter++ {
		if gap++; left[counter] || h.catalogue.slots[counter].state != wire.Free {
			gap = 0
			delete(left, counter)
		}
	}
	return len(left) == 0
}
