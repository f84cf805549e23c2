// Package owned finds the records of one seed, and gives new ones their counters.
// It derives each record's keys, and asks the ledger but changes nothing there.
package owned

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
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
	// After a collision, records pick at random among this many more free counters
	// than they need, so that two devices with one seed seldom collide again.
	spareCounters = 63
	// gapLimit free counters in a row are the end, since no gap is above spareCounters.
	gapLimit = 128
)

type slot struct {
	id     ledger.ID
	state  string
	agreed bool // its state is more than one peer's word
}

func (c *Catalogue) at(counter uint64) Keys {
	return Keys{c.ledgerID, c.slots[counter].id, c.keyring, counter}
}

// scan looks up every counter that could have changed, until at least tail free ones end the list.
func (c *Catalogue) scan(ctx context.Context, source calls.Source, tail int) error {
	ledgerID, err := source.LedgerID(ctx)
	if err != nil {
		return err
	}
	if ledgerID != c.ledgerID { // the first time, or after a peer's lie
		c.ledgerID, c.keyring = ledgerID, c.seed.Keyring(ledgerID)
		c.forget()
	}
	for from := 0; ; from = len(c.slots) {
		free := c.freeAtEnd()
		if from > 0 && free >= tail {
			return nil
		}
		if free < tail {
			c.extend(max(tail-free, min(from, wire.MaxList)))
		}
		if err := c.lookUp(ctx, source, from); err != nil {
			return err
		}
	}
}

func (c *Catalogue) forget() { c.slots, c.counters = nil, map[ledger.ID]uint64{} }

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
		return slot{id: ledger.IDOf(PublicOf(c.keyring.SigningKey(uint64(first + i)))), state: wire.Free}
	})...)
	for counter := first; counter < len(c.slots); counter++ {
		c.counters[c.slots[counter].id] = uint64(counter)
	}
}

func (c *Catalogue) lookUp(ctx context.Context, source calls.Source, from int) error {
	var open []ledger.ID
	for _, s := range c.slots[from:] {
		if s.state != wire.Published || (source.IsMajority() && !s.agreed) {
			open = append(open, s.id)
		}
	}
	states, err := calls.QueryList(ctx, source, open, wire.MaxList, functions.Lookup.Call)
	for i, state := range states {
		c.slots[c.counters[open[i]]] = slot{open[i], state, source.IsMajority()}
	}
	return err
}

// All returns every published record's keys.
func (c *Catalogue) All(ctx context.Context, source calls.Source) ([]Keys, error) {
	c.mu.Lock()
	err := c.scan(ctx, source, gapLimit)
	c.mu.Unlock()
	if err != nil {
		return nil, err
	}
	return c.Known(), nil
}

// Known is All by what the catalogue last saw of the ledger.
func (c *Catalogue) Known() (records []Keys) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for counter, s := range c.slots {
		if s.state == wire.Published {
			records = append(records, c.at(uint64(counter)))
		}
	}
	return records
}

// Awaited returns the IDs that a new record could have.
func (c *Catalogue) Awaited() (ids []ledger.ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.slots {
		if s.state != wire.Published {
			ids = append(ids, s.id)
		}
	}
	return ids
}

// Own returns the keys of those of the IDs that are the owner's.
func (c *Catalogue) Own(ctx context.Context, source calls.Source, ids []ledger.ID) (map[ledger.ID]Keys, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	ledgerID, err := source.LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	if ledgerID != c.ledgerID || slices.ContainsFunc(ids, func(id ledger.ID) bool { _, known := c.counters[id]; return !known }) {
		if err := c.scan(ctx, source, gapLimit); err != nil {
			return nil, err
		}
	}
	own := map[ledger.ID]Keys{}
	for _, id := range ids {
		if counter, known := c.counters[id]; known {
			own[id] = c.at(counter)
		}
	}
	return own, nil
}

// Find returns the keys of the given records, or ErrForbidden if one is not the owner's.
func (c *Catalogue) Find(ctx context.Context, source calls.Source, ids ...ledger.ID) ([]Keys, error) {
	own, err := c.Own(ctx, source, ids)
	if err != nil {
		return nil, err
	}
	keys := make([]Keys, len(ids))
	for at, id := range ids {
		var found bool
		keys[at], found = own[id]
		if !found {
			_, err := calls.Read(ctx, source, functions.GetRecord.Call(id))
			return nil, cmp.Or(err, ledger.ErrForbidden.Errorf("record %s does not belong to this key", id.Short()))
		}
	}
	return keys, nil
}
