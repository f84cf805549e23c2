// Package owned finds the records of one seed, and gives new ones their counters.
// It derives each record's keys, and asks the ledger but changes nothing there.
package owned

import (
	"context"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Catalogue needs only its seed: each record's keys come from a counter, and it finds them again by counting.
type Catalogue struct {
	caller *calls.Caller
	seed   crypto.Seed

	inFlight chan struct{} // a token for each transaction that takes counters

	mu       sync.Mutex
	ledgerID ledger.Hash
	keyring  crypto.Keyring
	slots    []slot // by counter
	counters map[ledger.ID]uint64
	held     map[uint64]int // by how many holds
}

// New returns a seed's catalogue. It does not contact the ledger.
func New(caller *calls.Caller, seed crypto.Seed) *Catalogue {
	return &Catalogue{caller: caller, seed: seed, inFlight: make(chan struct{}, MaxInFlight), counters: map[ledger.ID]uint64{}, held: map[uint64]int{}}
}

const (
	// SpareCounters is how many more free counters than they need new records pick
	// among, so that two devices with one seed seldom pick the same.
	SpareCounters = 63
	// gapLimit free counters in a row are the end, since no gap is above SpareCounters.
	gapLimit = 128
)

type slot struct {
	id    ledger.ID
	state string
}

func (c *Catalogue) at(counter uint64) Keys {
	return Keys{c.ledgerID, c.slots[counter].id, c.keyring, counter}
}

// scan looks up every counter that could have changed, until at least tail free ones end the list.
func (c *Catalogue) scan(ctx context.Context, tail int) (err error) {
	if c.ledgerID, err = c.caller.LedgerID(ctx); err != nil {
		return err
	}
	c.keyring = c.seed.Keyring(c.ledgerID)
	for from := 0; ; from = len(c.slots) {
		free := c.freeAtEnd()
		if from > 0 && free >= tail {
			return nil
		}
		if free < tail {
			c.extend(max(tail-free, min(from, wire.MaxList)))
		}
		if err := c.lookUp(ctx, from); err != nil {
			return err
		}
	}
}

func (c *Catalogue) freeAtEnd() (free int) {
	for free < len(c.slots) && c.slots[len(c.slots)-1-free].state == wire.Free {
		free++
	}
	return free
}

func (c *Catalogue) countFree() (free int) {
	for _, s := range c.slots {
		if s.state == wire.Free {
			free++
		}
	}
	return free
}

func (c *Catalogue) extend(count int) {
	first := len(c.slots)
	c.slots = append(c.slots, parallel.Map(count, func(i int) slot {
		return slot{ledger.IDOf(PublicOf(c.keyring.SigningKey(uint64(first + i)))), wire.Free}
	})...)
	for counter := first; counter < len(c.slots); counter++ {
		c.counters[c.slots[counter].id] = uint64(counter)
	}
}

func (c *Catalogue) lookUp(ctx context.Context, from int) error {
	var open []ledger.ID
	for _, s := range c.slots[from:] {
		if s.state != wire.Published {
			open = append(open, s.id)
		}
	}
	states, err := calls.QueryList[string](ctx, c.caller, open, wire.MaxList, calls.ListTo[ledger.ID]("Lookup"))
	for i, state := range states {
		c.slots[c.counters[open[i]]].state = state
	}
	return err
}

// All returns every published record's keys.
func (c *Catalogue) All(ctx context.Context) (records []Keys, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.scan(ctx, gapLimit); err != nil {
		return nil, err
	}
	for counter, s := range c.slots {
		if s.state == wire.Published {
			records = append(records, c.at(uint64(counter)))
		}
	}
	return records, nil
}

// Find returns the keys of the given records, or ErrForbidden if one is not the owner's.
func (c *Catalogue) Find(ctx context.Context, ids ...ledger.ID) ([]Keys, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	unknown := func(id ledger.ID) bool { _, known := c.counters[id]; return !known }
	if slices.ContainsFunc(ids, unknown) {
		if err := c.scan(ctx, gapLimit); err != nil {
			return nil, err
		}
	}
	if at := slices.IndexFunc(ids, unknown); at >= 0 {
		if _, err := c.caller.Ledger.Evaluate(ctx, calls.To("GetRecord", ids[at])); err != nil {
			return nil, err
		}
		return nil, ledger.ErrForbidden.Errorf("record %s does not belong to this key", ids[at].Short())
	}
	return lists.Map(ids, func(id ledger.ID) Keys { return c.at(c.counters[id]) }), nil
}
