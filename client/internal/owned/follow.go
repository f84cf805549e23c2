package owned

import (
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/internal/wire"
)

// Followed is the index after one step of Follow.
type Followed struct {
	Entries  []*index.Entry // those that are up to date, the newest first
	Height   uint64         // of Fabric's chain
	More     bool           // others have yet to be read
	Contacts bool           // the stocks were asked for again, since a contact or a rule may have changed
}

// Follow is Current for one who asks every few seconds. It asks which keys the latest blocks have written, and compares
// only those records' stamps. It reads at most count records, so that the newest can be shown early.
func (c *Catalogue) Follow(ctx context.Context, count int) (found Followed, err error) {
	err = c.whileReading(ctx, func() error {
		from := c.caller.OnePeer()
		written, err := c.checkWritten(ctx, from, &found)
		if err != nil {
			return err
		}
		waiting := c.keysWhere(needsReading)
		if err := c.read(ctx, from, waiting[max(0, len(waiting)-count):]); err != nil {
			return err
		}
		if err := c.findRetractions(ctx, from, written); err != nil {
			return err
		}
		found.More = len(waiting) > count
		if !found.More || c.sinceSaved() > 10*time.Second { // each save writes all of it
			c.save()
		}
		found.Entries = c.entriesWhere(func(s *slot) bool { return isRead(s) && !s.stale })
		slices.Reverse(found.Entries)
		c.mu.Lock()
		defer c.mu.Unlock()
		c.height, found.Contacts, c.watchMoved = found.Height, found.Contacts || c.watchMoved, false
		return nil
	})
	return found, err
}

func (c *Catalogue) sinceSaved() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Since(c.saved)
}

// checkWritten returns nil if any key may have been written.
func (c *Catalogue) checkWritten(ctx context.Context, from calls.Source, found *Followed) (written wire.Written, err error) {
	c.mu.Lock()
	since, watched := c.height, c.watched
	c.mu.Unlock()
	writes, err := c.caller.Ledger.Writes(ctx, since)
	if err != nil {
		return nil, err
	}
	found.Height = writes.Height
	if writes.Unknown || since == 0 || writes.Height < since {
		found.Contacts = true
		if err := c.CountAll(ctx, from); err != nil {
			return nil, err
		}
		return nil, c.check(ctx, from, c.keysWhere(isRead))
	}
	if written = writes.Set(); len(written) == 0 {
		return written, nil
	}
	arrived := func(s *slot) bool { // a reservation moves the end of the count
		return s.stock == nil && s.state != wire.Published && written.HasAny(wire.MarksOf(s.id))
	}
	// This program's own puts move that end too.
	if len(c.keysWhere(arrived)) > 0 || len(c.keysWhere(needsReading)) > 0 {
		if err := c.Count(ctx, from); err != nil {
			return nil, err
		}
	}
	if found.Contacts = written.HasAny(watched); found.Contacts {
		if err := c.findStocks(ctx, from); err != nil {
			return nil, err
		}
	}
	if err := c.lookAtStocks(ctx, from, func(s *slot) bool { return !s.looked || s.mayHaveChanged(written) }); err != nil {
		return nil, err
	}
	// The end of a rule, or a provider's removal, changes grants and writes none of their keys.
	anyGrant := found.Contacts || written[wire.MarkOf(wire.RemovalKey)]
	return written, c.check(ctx, from, c.keysWhere(func(s *slot) bool {
		return isRead(s) && (s.mayHaveChanged(written) || (anyGrant && s.entry.HasDetail()))
	}))
}

func (s *slot) mayHaveChanged(written wire.Written) bool {
	if s.marks == nil {
		id := s.id.String()
		s.marks = &[3]wire.Mark{wire.MarkOf(wire.RecordPrefix + id), wire.MarkOf(wire.TombstonePrefix + id), wire.MarkOf(wire.ConsentPrefix + id)}
	}
	return written.HasAny(s.marks[:])
}
