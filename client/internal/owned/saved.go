package owned

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// open loads the index the first time, and again if a peer had lied about which ledger this is.
func (c *Catalogue) open(ctx context.Context, source calls.Source) error {
	ledgerID, err := source.LedgerID(ctx)
	if err != nil || ledgerID == c.ledgerID {
		return err
	}
	c.ledgerID, c.file = ledgerID, c.ownFile(ledgerID)
	c.forget()
	c.series = seriesOf(c.seed, ledgerID, c.start)
	c.stocks, c.stocked = nil, map[ledger.ID]place{}
	contents := c.file.Load()
	c.slots, c.counters = make([]slot, len(contents.Entries)), make(map[ledger.ID]uint64, len(contents.Entries))
	for counter, entry := range contents.Entries {
		c.slots[counter], c.counters[entry.ID] = slot{id: entry.ID, state: wire.Free}, uint64(counter)
		if entry.Known() {
			c.slots[counter].state, c.slots[counter].entry = wire.Published, entry
		}
		if entry.WasDelivered() {
			c.slots[counter].delivery = deliveryOf(entry, nil)
		}
	}
	c.endings, c.newEndings = endingsOf(contents.Endings), map[ledger.ID]bool{}
	return nil
}

func (c *Catalogue) ownFile(ledgerID ledger.Hash) index.File {
	return index.Open(c.shelf, c.seed, ledgerID, "owner", c.caller.Trust)
}

func (c *Catalogue) stockFile(seed crypto.Seed, ledgerID ledger.Hash) index.File {
	return index.Open(c.shelf, seed, ledgerID, "stock", c.caller.Trust)
}

// DeleteIndex is for one who is about to erase records on a Walk, since the index has their names.
func (c *Catalogue) DeleteIndex(ctx context.Context) error {
	ledgerID, stocks, err := c.agreedStocks(ctx)
	if err != nil {
		return err
	}
	c.ownFile(ledgerID).Delete()
	for _, issue := range stocks.Issued {
		c.stockFile(issue.Seed, ledgerID).Delete()
	}
	return nil
}

// save keeps only records whose signatures were checked. Every other counter is looked up afresh at the next start.
func (c *Catalogue) save() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, stock := range c.stocks {
		if stock.unsaved {
			stock.file.Save(index.Contents{Entries: entriesOf(stock.slots)})
			stock.unsaved = false
		}
	}
	// Writing all of a large index takes longer than reading a few records again.
	if !c.mustSave && c.unsaved <= len(c.slots)/1000 {
		return
	}
	c.adoptEndings(endingsOf(c.file.OthersEndings()))
	clear(c.newEndings)
	end := min(len(c.slots), len(c.slots)-c.freeAtEnd()+gapLimit)
	c.file.Save(index.Contents{Entries: entriesOf(c.slots[:end]), Endings: c.endings.list()})
	c.unsaved, c.mustSave, c.saved = 0, false, time.Now()
}

func entriesOf(slots []slot) []*index.Entry {
	return lists.Map(slots, func(s slot) *index.Entry {
		if s.entry == nil {
			return &index.Entry{ID: s.id}
		}
		return s.entry
	})
}
