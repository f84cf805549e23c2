package owned

import (
	"context"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Stocks are the addresses that an owner has handed to contacts.
type Stocks struct {
	Issued  []Issue     // each once
	Watched []ledger.ID // Issued, and the owner's rules, stay as they are until one of these is published or erased
}

// An Issue is the first Count counters of a seed. Every one is looked at, since a sender may use them in any order.
type Issue struct {
	Seed  crypto.Seed
	Count int
}

// A stock has an index of its own.
type stock struct {
	*series
	slots   []slot
	file    index.File
	unsaved bool
}

type place struct {
	stock   *stock
	counter int
}

type delivery struct {
	info   index.Info
	marks  []wire.Mark // of its retraction
	looked bool        // that was looked up in this run
}

func deliveryOf(entry *index.Entry, before *delivery) *delivery {
	d := &delivery{info: entry.InfoWith(entry.Detail())}
	if before != nil && index.RetractionOf(before.info) == index.RetractionOf(d.info) {
		d.info.Retracted, d.looked = before.info.Retracted, before.looked
	}
	return d
}

// CountAll is Count, and also looks for deliveries.
func (c *Catalogue) CountAll(ctx context.Context, from calls.Source) error {
	if err := c.Count(ctx, from); err != nil {
		return err
	}
	if err := c.findStocks(ctx, from); err != nil {
		return err
	}
	return c.lookAtAllStocks(ctx, from)
}

// findStocks learns the IDs of all addresses that were issued. It forgets none.
func (c *Catalogue) findStocks(ctx context.Context, from calls.Source) error {
	if c.Stocks == nil {
		return nil
	}
	found, err := c.Stocks(ctx, from)
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.open(ctx, from); err != nil {
		return err
	}
	watched := slices.Concat(lists.Map(found.Watched, wire.MarksOf)...)
	c.watched, c.watchMoved = watched, c.watchMoved || !slices.Equal(watched, c.watched)
	for _, issue := range found.Issued {
		at := slices.IndexFunc(c.stocks, func(s *stock) bool { return s.seed == issue.Seed })
		if at < 0 {
			at, c.stocks = len(c.stocks), append(c.stocks, c.openStock(issue.Seed))
		}
		s := c.stocks[at]
		first := len(s.slots)
		for _, id := range parallel.Map(max(0, issue.Count-first), func(i int) ledger.ID { return s.idAt(first + i) }) {
			c.addToStock(s, &index.Entry{ID: id})
			s.unsaved = true
		}
	}
	return nil
}

func (c *Catalogue) openStock(seed crypto.Seed) *stock {
	s := &stock{series: seriesOf(seed, c.ledgerID, 0), file: c.stockFile(seed, c.ledgerID)}
	entries := s.file.Load().Entries
	s.slots = make([]slot, 0, len(entries))
	for _, entry := range entries {
		c.addToStock(s, entry)
	}
	return s
}

func (c *Catalogue) addToStock(s *stock, entry *index.Entry) {
	added := slot{id: entry.ID, state: wire.Free, stock: s}
	if entry.Known() {
		added.state, added.entry, added.delivery = wire.Published, entry, deliveryOf(entry, nil)
	}
	c.stocked[entry.ID] = place{s, len(s.slots)}
	s.slots = append(s.slots, added)
}

// lookAtStocks looks up those of the unused addresses that are wanted.
func (c *Catalogue) lookAtStocks(ctx context.Context, from calls.Source, wanted func(*slot) bool) error {
	unused := c.keysWhere(func(s *slot) bool { return isUnusedAddress(s) && wanted(s) })
	pages := slices.Collect(slices.Chunk(unused, wire.MaxList))
	return parallel.Limit(queriesAtOnce, len(pages), func(page int) error {
		states, err := calls.QueryList(ctx, from, idsOf(pages[page]), wire.MaxList, functions.Lookup.Call)
		c.update(pages[page][:len(states)], func(at int, s *slot) {
			if s.looked = true; states[at] == wire.Published {
				s.setState(wire.Published, from.IsMajority())
			}
		})
		return err
	})
}

// findRetractions asks about every delivery if written is nil. One peer's word cannot retract any.
func (c *Catalogue) findRetractions(ctx context.Context, from calls.Source, written wire.Written) error {
	var retractions []ledger.ID
	keys := c.keysWhere(func(s *slot) bool {
		d := s.delivery
		if d == nil || index.RetractionOf(d.info) == (ledger.ID{}) {
			return false
		}
		if d.marks == nil && written != nil {
			d.marks = wire.MarksOf(index.RetractionOf(d.info))
		}
		asked := written == nil || !d.looked || written.HasAny(d.marks)
		if asked {
			retractions = append(retractions, index.RetractionOf(d.info))
		}
		return asked
	})
	taken, err := from.Taken(ctx, retractions)
	if len(taken) > 0 && err == nil {
		taken, err = c.caller.Majority().Taken(ctx, slices.Collect(maps.Keys(taken)))
	}
	if err != nil {
		return err
	}
	c.update(keys, func(at int, s *slot) {
		if s.delivery != nil {
			s.delivery.info.Retracted, s.delivery.looked = taken[retractions[at]], true
		}
	})
	return nil
}

// ReadDeliveries brings them all up to date if this record is one, since any other may replace it.
func (c *Catalogue) ReadDeliveries(ctx context.Context, id ledger.ID) error {
	c.mu.Lock()
	s := c.slotOf(id)
	stocked := s != nil && (s.stock != nil || s.delivery != nil)
	followed := c.height > 0
	c.mu.Unlock()
	if !stocked {
		return nil
	}
	if followed {
		_, err := c.Follow(ctx, readAtOnce)
		return err
	}
	_, err := c.Current(ctx, c.caller.OnePeer())
	return err
}

// A Delivery is a record at an address of a stock, or with no Stock one that was there before it was moved.
type Delivery struct {
	index.Info
	Stock crypto.Seed
}

// Deliveries returns those that have been read.
func (c *Catalogue) Deliveries() (all []Delivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.eachSlot(func(s *slot, _ *series, _ int) {
		switch {
		case s.delivery == nil:
		case s.stock != nil:
			all = append(all, Delivery{s.delivery.info, s.stock.seed})
		case index.LineageOf(s.delivery.info).Contact != "":
			all = append(all, Delivery{Info: s.delivery.info})
		}
	})
	return all
}

// AddressesOut counts those of all stocks that were unused when they were last looked at.
func (c *Catalogue) AddressesOut() int { return len(c.keysWhere(isUnusedAddress)) }

// StockOf returns the seed of the stock that has a record's address, if any has.
func (c *Catalogue) StockOf(id ledger.ID) (seed crypto.Seed, stocked bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if at, stocked := c.stocked[id]; stocked {
		return at.stock.seed, true
	}
	return seed, false
}

// Used returns, for each address of a stock, whether it had a record when it was last looked at.
func (c *Catalogue) Used(seed crypto.Seed) (used []bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, stock := range c.stocks {
		if stock.seed == seed {
			return lists.Map(stock.slots, func(s slot) bool { return s.state == wire.Published })
		}
	}
	return nil
}
