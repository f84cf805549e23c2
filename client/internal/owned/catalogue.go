// Package owned finds the records of one seed, and gives new ones their counters.
// It derives each record's keys, and keeps the index of them up to date. It asks the ledger, and changes nothing there.
//
// catalogue.go counts, hold.go and turn.go pick counters, views.go reads records, and
// refresh.go reads only those that have changed. stocks.go adds what contacts deliver, and endings.go notices a restore.
// walk.go is for work on every record, which does without the index.
package owned

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Catalogue needs only its seed: each record's keys come from a counter, and it finds them again by counting.
type Catalogue struct {
	Viewer
	// Stocks says which addresses the owner has handed to contacts. Set it before the catalogue is used.
	Stocks func(context.Context, calls.Source) (Stocks, error)

	seed  crypto.Seed
	shelf notebook.Shelf
	start uint64             // of an excerpt
	given map[ledger.ID]Keys // likewise

	inFlight chan struct{} // a token for each transaction that takes counters
	reading  chan struct{} // one at a time, or an older answer could replace a newer

	mu         sync.Mutex
	ledgerID   ledger.Hash
	series     *series // from counter 0, except in an excerpt
	slots      []slot  // by their places in it
	counters   map[ledger.ID]uint64
	stocks     []*stock
	stocked    map[ledger.ID]place
	watched    []wire.Mark    // of the records that say which stocks there are
	watchMoved bool           // since the last Follow, which would miss a change that another call saw first
	held       map[uint64]int // by how many holds
	scanned    bool           // since the index was loaded
	endings    endings
	newEndings map[ledger.ID]bool // the records whose endings have changed since the last save
	file       index.File
	unsaved    int  // entries that differ from the file's
	mustSave   bool // it has a name to forget, or an ending to keep
	saved      time.Time
	height     uint64 // of Fabric's chain, when Follow last looked
}

// New returns a seed's catalogue. It does not contact the ledger.
func New(caller *calls.Caller, seed crypto.Seed, shelf notebook.Shelf) *Catalogue {
	return &Catalogue{Viewer: NewViewer(caller), stocked: map[ledger.ID]place{}, seed: seed, shelf: shelf, reading: make(chan struct{}, 1), inFlight: make(chan struct{}, MaxInFlight), counters: map[ledger.ID]uint64{}, held: map[uint64]int{}}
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

	entry *index.Entry  // nil until the record is read
	stale bool          // it has changed since
	marks *[3]wire.Mark // of its record, its tombstone and its consent, once Follow needs them

	stock    *stock    // if it is an address that a contact was given
	looked   bool      // that address was looked up in this run
	delivery *delivery // of a record at such an address, or that was at one before it was moved from another key
}

func (s *slot) setState(state string, agreed bool) {
	s.state, s.agreed = state, agreed
	if state != wire.Published {
		s.entry, s.stale, s.delivery = nil, false, nil
	}
}

func (c *Catalogue) at(counter uint64) Keys {
	return Keys{c.ledgerID, c.slots[counter].id, c.series, counter}
}

// scan looks up every counter that could have changed, until at least tail free ones end the list.
func (c *Catalogue) scan(ctx context.Context, source calls.Source, tail int) error {
	if err := c.open(ctx, source); err != nil {
		return err
	}
	for from := 0; ; from = len(c.slots) {
		free := c.freeAtEnd()
		if from > 0 && free >= tail {
			c.scanned = true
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

func (c *Catalogue) forget() {
	c.slots, c.counters, c.scanned, c.height = nil, map[ledger.ID]uint64{}, false, 0
	c.series = seriesOf(c.seed, c.ledgerID, 0)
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
		return slot{id: c.series.idAt(first + i), state: wire.Free}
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
		c.slots[c.counters[open[i]]].setState(state, source.IsMajority())
	}
	return err
}

// KeysOf returns the keys of a record that the index has.
func (c *Catalogue) KeysOf(id ledger.ID) Keys {
	c.mu.Lock()
	defer c.mu.Unlock()
	keys, _ := c.keysOf(id)
	return keys
}

// Own returns the keys of those of the IDs that are the owner's.
func (c *Catalogue) Own(ctx context.Context, source calls.Source, ids []ledger.ID) (own map[ledger.ID]Keys, err error) {
	own, missing, err := c.known(ctx, source, ids)
	if missing && err == nil {
		err = cmp.Or(c.Count(ctx, source), c.findStocks(ctx, source))
	}
	if missing && err == nil {
		own, _, err = c.known(ctx, source, ids)
	}
	return own, err
}

func (c *Catalogue) known(ctx context.Context, source calls.Source, ids []ledger.ID) (own map[ledger.ID]Keys, missing bool, _ error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.open(ctx, source); err != nil {
		return nil, false, err
	}
	own = map[ledger.ID]Keys{}
	for _, id := range ids {
		if keys, known := c.keysOf(id); known {
			own[id] = keys
		} else {
			missing = true
		}
	}
	return own, missing, nil
}

func (c *Catalogue) keysOf(id ledger.ID) (keys Keys, known bool) {
	if keys, known = c.given[id]; known {
		return keys, true
	}
	if at, stocked := c.stocked[id]; stocked {
		return Keys{c.ledgerID, id, at.stock.series, uint64(at.counter)}, true
	}
	counter, known := c.counters[id]
	return Keys{c.ledgerID, id, c.series, counter}, known
}

// slotOf returns nil for an ID that is not counted.
func (c *Catalogue) slotOf(id ledger.ID) *slot {
	if at, stocked := c.stocked[id]; stocked {
		return &at.stock.slots[at.counter]
	}
	if counter, known := c.counters[id]; known {
		return &c.slots[counter]
	}
	return nil
}

// eachSlot visits the owner's own, and then each stock's.
func (c *Catalogue) eachSlot(visit func(s *slot, of *series, counter int)) {
	for counter := range c.slots {
		visit(&c.slots[counter], c.series, counter)
	}
	for _, stock := range c.stocks {
		for counter := range stock.slots {
			visit(&stock.slots[counter], stock.series, counter)
		}
	}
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
