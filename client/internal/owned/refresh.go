package owned

import (
	"context"
	"crypto/sha256"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// readAtOnce bounds the memory that views take on their way into the index.
const readAtOnce = 16 * wire.MaxOrders

// Count looks for new records of the owner's own seed. It reads none.
func (c *Catalogue) Count(ctx context.Context, from calls.Source) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.scan(ctx, from, gapLimit)
}

// Seen returns the records as they were last read. It does not contact the ledger.
func (c *Catalogue) Seen() []*index.Entry { return c.entriesWhere(isRead) }

// Current returns every published record as it is now. It reads only those whose stamps have changed.
func (c *Catalogue) Current(ctx context.Context, from calls.Source) (entries []*index.Entry, err error) {
	err = c.exclusively(ctx, func() error {
		if err := c.CountAll(ctx, from); err != nil {
			return err
		}
		if err := c.checkAndRead(ctx, from, c.keysWhere(isRead)); err != nil {
			return err
		}
		entries = c.entriesWhere(isRead)
		return c.findRetractions(ctx, from, nil)
	})
	return entries, err
}

// Named returns the records that have been counted, except those to skip. Names never change, so it asks only about new
// ones, and its cost hardly grows with the rest. Their other fields may be out of date, until Refresh.
func (c *Catalogue) Named(ctx context.Context, from calls.Source, skip func(ledger.ID) bool) (entries []*index.Entry, err error) {
	wanted := func(s *slot) bool { return skip == nil || !skip(s.id) }
	err = c.exclusively(ctx, func() error {
		if err := c.checkNewest(ctx, from, wanted); err != nil {
			return err
		}
		if err := c.read(ctx, from, c.keysWhere(func(s *slot) bool { return needsReading(s) && wanted(s) })); err != nil {
			return err
		}
		entries = c.entriesWhere(func(s *slot) bool { return isRead(s) && wanted(s) })
		return nil
	})
	return entries, err
}

// checkNewest notices a restore from a backup, which loses the newest record first, and may give its counter to another.
// It also has another look at records with no name: a peer may have withheld that, or an erased one may be back.
func (c *Catalogue) checkNewest(ctx context.Context, from calls.Source, wanted func(*slot) bool) error {
	entries := c.entriesWhere(func(s *slot) bool { return isRead(s) && wanted(s) })
	if len(entries) == 0 {
		return nil
	}
	newest := slices.MaxFunc(entries, func(a, b *index.Entry) int { return a.Published.Compare(b.Published) })
	doubtful := func(s *slot) bool { return isRead(s) && (s.id == newest.ID || s.entry.Name == "") }
	if err := c.checkAndReadOnly(ctx, from, c.keysWhere(doubtful)); err != nil {
		return err
	}
	if len(c.entriesWhere(func(s *slot) bool { return isRead(s) && s.id == newest.ID && s.entry.Published.Equal(newest.Published) })) > 0 {
		return nil
	}
	return c.checkAndRead(ctx, from, c.keysWhere(isRead))
}

// Refresh returns those of the records that are published, as they are now.
func (c *Catalogue) Refresh(ctx context.Context, from calls.Source, ids []ledger.ID) (entries []*index.Entry, err error) {
	err = c.exclusively(ctx, func() error {
		chosen := among(ids)
		if err := c.checkAndReadOnly(ctx, from, c.keysWhere(func(s *slot) bool { return s.state == wire.Published && chosen(s) })); err != nil {
			return err
		}
		entries = c.entriesWhere(func(s *slot) bool { return isRead(s) && chosen(s) })
		return c.findRetractions(ctx, from, nil)
	})
	return entries, err
}

// Read asks about records whatever the index says of them.
func (c *Catalogue) Read(ctx context.Context, from calls.Source, keys []Keys) ([]*index.Entry, error) {
	views, err := c.Views(ctx, from, keys)
	if err != nil {
		return nil, err
	}
	entries := parallel.Map(len(views), func(i int) *index.Entry { return c.entryOf(&views[i]) })
	unsettled := idsOf(c.noteEndings(ctx, from, views))
	for _, entry := range entries {
		if slices.Contains(unsettled, entry.ID) {
			entry.Stamp = wire.Stamp{}
		}
	}
	return entries, nil
}

func (c *Catalogue) entryOf(v *View) *index.Entry {
	stamp := v.Stamp()
	if v.Tombstone == nil && sha256.Sum256(v.Note) != v.Record.NoteDigest { // the peer's fault, which another may not have
		stamp = wire.Stamp{}
	}
	return index.NewEntry(index.Describe(c.caller.Trust, v.LedgerID, &v.Entry, v.Opened, v.NoteErr), stamp, index.Detail{Parties: v.Parties})
}

// exclusively saves what work has learnt, even if it then failed.
func (c *Catalogue) exclusively(ctx context.Context, work func() error) error {
	return c.whileReading(ctx, func() error {
		defer c.save()
		return work()
	})
}

func (c *Catalogue) whileReading(ctx context.Context, work func() error) error {
	select {
	case c.reading <- struct{}{}:
		defer func() { <-c.reading }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func isRead(s *slot) bool       { return s.entry != nil }
func needsReading(s *slot) bool { return s.state == wire.Published && (s.entry == nil || s.stale) }

func among(ids []ledger.ID) func(*slot) bool {
	set := lists.Set(ids)
	return func(s *slot) bool { return set[s.id] }
}

func (c *Catalogue) keysWhere(holds func(*slot) bool) (keys []Keys) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.eachSlot(func(s *slot, of *series, counter int) {
		if holds(s) {
			keys = append(keys, Keys{c.ledgerID, s.id, of, uint64(counter)})
		}
	})
	return keys
}

func (c *Catalogue) entriesWhere(holds func(*slot) bool) (entries []*index.Entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.eachSlot(func(s *slot, _ *series, _ int) {
		if holds(s) {
			entries = append(entries, s.entry)
		}
	})
	return entries
}

// update changes the slots of these keys, unless the count has been started afresh meanwhile.
func (c *Catalogue) update(keys []Keys, change func(at int, s *slot)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for at, key := range keys {
		if s := c.slotOf(key.ID); s != nil {
			change(at, s)
		}
	}
}

// checkAndRead compares these records' stamps, and then reads every record that is new or has changed.
func (c *Catalogue) checkAndRead(ctx context.Context, from calls.Source, keys []Keys) error {
	if err := c.check(ctx, from, keys); err != nil {
		return err
	}
	return c.read(ctx, from, c.keysWhere(needsReading))
}

// checkAndReadOnly is checkAndRead that reads no other record.
func (c *Catalogue) checkAndReadOnly(ctx context.Context, from calls.Source, keys []Keys) error {
	if err := c.check(ctx, from, keys); err != nil {
		return err
	}
	chosen := among(idsOf(keys))
	return c.read(ctx, from, c.keysWhere(func(s *slot) bool { return needsReading(s) && chosen(s) }))
}

func idsOf(keys []Keys) []ledger.ID { return lists.Map(keys, func(k Keys) ledger.ID { return k.ID }) }

// read puts records into the index. If one is not there, a peer has said falsely that it is, or the ledger was restored.
func (c *Catalogue) read(ctx context.Context, from calls.Source, keys []Keys) error {
	for page := range slices.Chunk(keys, readAtOnce) {
		entries, err := c.Read(ctx, from, page)
		if ledger.CodeOf(err) == ledger.ErrNotFound {
			page = c.keepPublished(ctx, page)
			entries, err = c.Read(ctx, from, page)
		}
		if err != nil {
			return err
		}
		c.update(page, func(at int, s *slot) { c.keep(s, entries[at]) })
	}
	return nil
}

func (c *Catalogue) keep(s *slot, entry *index.Entry) {
	if s.entry == nil || s.entry.Stamp != entry.Stamp {
		if s.stock != nil {
			s.stock.unsaved = true
		} else {
			c.unsaved++
		}
		c.mustSave = c.mustSave || entry.Erased
	}
	if s.stock != nil || s.delivery != nil || entry.WasDelivered() {
		s.delivery = deliveryOf(entry, s.delivery)
	}
	s.state, s.entry, s.stale = wire.Published, entry, false
}
