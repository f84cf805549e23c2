package owned

import (
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Watch knows which of a catalogue's records must be read again. It is for one caller at a time.
type Watch struct {
	catalogue *Catalogue
	height    uint64
	records   map[ledger.ID]*watched
	stale     []Keys // the newest last
}

type watched struct {
	Keys
	tombstone, consent wire.Mark
	stale              bool
	Sight
}

// A Sight is what was last seen of a record, as far as that can change while none of its own keys do.
type Sight struct {
	SharedIn string    // its pool, if it has a live grant
	Epoch    uint64    // that of a grant which the next one ends, or 0
	Lapses   time.Time // when that is due
	Ends     time.Time // the first date that ends one
}

// Watch starts with every record stale.
func (c *Catalogue) Watch() *Watch {
	return &Watch{catalogue: c, records: map[ledger.ID]*watched{}}
}

// Look asks what has been written since the last look, and reports whether anything was.
func (w *Watch) Look(ctx context.Context) (moved bool, err error) {
	writes, err := w.catalogue.caller.Ledger.Writes(ctx, w.height)
	if err != nil {
		return false, err
	}
	marks := map[wire.Mark]bool{}
	for at := 0; at+len(wire.Mark{}) <= len(writes.Marks); at += len(wire.Mark{}) {
		marks[wire.Mark(writes.Marks[at:])] = true
	}
	all := writes.Unknown || w.height == 0
	written := func(key string) bool { return all || (len(marks) > 0 && marks[wire.MarkOf(key)]) }
	if err := w.addNew(ctx, written); err != nil {
		return false, err
	}
	pools, err := w.writtenPools(ctx, written)
	if err != nil {
		return false, err
	}
	stewards, now := written(wire.StewardPrefix), time.Now()
	for _, r := range w.records {
		pool := pools[r.SharedIn]
		repooled := pool != nil && r.Epoch > 0 && (pool.Epoch.Number != r.Epoch || !pool.Due().Equal(r.Lapses))
		shifted := r.SharedIn != "" && (stewards || repooled || (!r.Ends.IsZero() && now.After(r.Ends)))
		if all || shifted || marks[r.tombstone] || marks[r.consent] {
			w.spoil(r)
		}
	}
	moved, w.height = writes.Height != w.height || len(w.stale) > 0, writes.Height
	return moved, nil
}

func (w *Watch) spoil(r *watched) {
	if !r.stale {
		r.stale, w.stale = true, append(w.stale, r.Keys)
	}
}

func (w *Watch) addNew(ctx context.Context, written func(key string) bool) error {
	awaited := w.catalogue.Awaited()
	if len(awaited) == 0 || slices.ContainsFunc(awaited, func(id ledger.ID) bool {
		return written(wire.RecordPrefix+id.String()) || written(wire.ReservedPrefix+id.String()) // which moves the end
	}) {
		if _, err := w.catalogue.All(ctx, w.catalogue.caller.OnePeer()); err != nil {
			return err
		}
	}
	for _, keys := range w.catalogue.Known() { // other work with this catalogue finds records too
		if w.records[keys.ID] == nil {
			id := keys.ID.String()
			w.records[keys.ID] = &watched{Keys: keys, tombstone: wire.MarkOf(wire.TombstonePrefix + id), consent: wire.MarkOf(wire.ConsentPrefix + id)}
			w.spoil(w.records[keys.ID])
		}
	}
	return nil
}

// writtenPools asks only about those that hold a live grant.
func (w *Watch) writtenPools(ctx context.Context, written func(key string) bool) (map[string]*ledger.Pool, error) {
	pools := map[string]*ledger.Pool{"": nil}
	for _, r := range w.records {
		if _, known := pools[r.SharedIn]; known {
			continue
		}
		if pools[r.SharedIn] = nil; written(wire.PoolPrefix + r.SharedIn) {
			state, err := w.catalogue.caller.OnePeer().Pool(ctx, r.SharedIn)
			if err != nil {
				return nil, err
			}
			pools[r.SharedIn] = &state.Pool
		}
	}
	return pools, nil
}

// Stale returns up to count of the records that must be read.
func (w *Watch) Stale(count int) []Keys { return w.stale[max(0, len(w.stale)-count):] }

// Saw takes what was read of the records that Stale last returned, and reports whether more are stale.
func (w *Watch) Saw(sights []Sight) (more bool) {
	left := len(w.stale) - len(sights)
	for i, keys := range w.stale[left:] {
		r := w.records[keys.ID]
		r.stale, r.Sight = false, sights[i]
	}
	w.stale = w.stale[:left]
	return left > 0
}
