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
	Entries []*index.Entry // those that are up to date, the newest first
	Height  uint64         // of Fabric's chain
	More    bool           // others have yet to be read
}

// Follow is Current for one who asks every few seconds. It asks which keys the latest blocks have written, and compares
// only those records' stamps. It reads at most count records, so that the newest can be shown early.
func (c *Catalogue) Follow(ctx context.Context, count int) (found Followed, err error) {
	select {
	case c.reading <- struct{}{}:
		defer func() { <-c.reading }()
	case <-ctx.Done():
		return found, ctx.Err()
	}
	from := c.caller.OnePeer()
	if found.Height, err = c.checkWritten(ctx, from); err != nil {
		return found, err
	}
	waiting := c.keysWhere(needsReading)
	if err := c.read(ctx, from, waiting[max(0, len(waiting)-count):]); err != nil {
		return found, err
	}
	found.More = len(waiting) > count
	if !found.More || c.sinceSaved() > 10*time.Second { // each save writes all of it
		c.save()
	}
	found.Entries = c.entriesWhere(func(s *slot) bool { return isRead(s) && !s.stale })
	slices.Reverse(found.Entries)
	return found, nil
}

func (c *Catalogue) sinceSaved() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Since(c.saved)
}

func (c *Catalogue) checkWritten(ctx context.Context, from calls.Source) (height uint64, err error) {
	c.mu.Lock()
	since := c.height
	c.mu.Unlock()
	writes, err := c.caller.Ledger.Writes(ctx, since)
	if err != nil {
		return 0, err
	}
	marks := map[wire.Mark]bool{}
	for at := 0; at+len(wire.Mark{}) <= len(writes.Marks); at += len(wire.Mark{}) {
		marks[wire.Mark(writes.Marks[at:])] = true
	}
	all := writes.Unknown || since == 0 || writes.Height < since
	if all || len(marks) > 0 {
		arrived := func(s *slot) bool { // a reservation moves the end of the count
			return s.state != wire.Published && (marks[wire.MarkOf(wire.RecordPrefix+s.id.String())] || marks[wire.MarkOf(wire.ReservedPrefix+s.id.String())])
		}
		// This program's own puts move that end too.
		if all || len(c.keysWhere(arrived)) > 0 || len(c.keysWhere(needsReading)) > 0 {
			if err := c.Count(ctx, from); err != nil {
				return 0, err
			}
		}
		if err := c.check(ctx, from, c.keysWhere(func(s *slot) bool { return isRead(s) && (all || s.mayHaveChanged(marks)) })); err != nil {
			return 0, err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.height = writes.Height
	return writes.Height, nil
}

func (s *slot) mayHaveChanged(written map[wire.Mark]bool) bool {
	if s.marks == nil {
		s.marks = &[2]wire.Mark{wire.MarkOf(wire.TombstonePrefix + s.id.String()), wire.MarkOf(wire.ConsentPrefix + s.id.String())}
	}
	return written[s.marks[0]] || written[s.marks[1]]
}
