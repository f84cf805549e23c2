package client

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Watch follows an owner's records through their index, and reads only those that change. Like any list, what it gives is one peer's word.
type Watch struct {
	o *Owner

	mu              sync.Mutex
	log             []*index.Entry // in the order of their changes, with nil where a later one replaces it
	latest          map[ledger.ID]logged
	now             surroundings
	height          uint64
	moves           int
	contactMoves    int
	unread          bool    // the index has yet to read some records
	stewardsChanged bool    // at the latest look
	position        Changes // of Next
}

type logged struct {
	at      int
	access  []Access // which changes with the time and the pool too
	arrival contacts.Arrival
}

// Watch starts to follow the owner's records. It does not contact the ledger.
func (o *Owner) Watch() *Watch { return &Watch{o: o, latest: map[ledger.ID]logged{}} }

// Changes are what a Watch found.
type Changes struct {
	Records []Record // those that are new to it, or may have changed
	More    bool     // others are left for the next call
	Moved   bool     // something has happened on the ledger, if not to these records. Only Next sets it

	Position int // to give to the next call of Since
	Moves    int // it grows whenever something has happened on the ledger
	// ContactMoves grows whenever a contact, its questions or a rule may have changed.
	ContactMoves int
}

// Questions returns the open ones of the contacts that the watch last saw.
func (w *Watch) Questions(ctx context.Context) ([]Question, error) { return w.o.patient.Questions(ctx) }

// Next does not wait for a change. Its first calls give all records, the newest first. It is for one caller at a time.
func (w *Watch) Next(ctx context.Context) (Changes, error) {
	changes, err := w.Since(ctx, w.position.Position)
	if err == nil {
		changes.Moved = changes.Moves != w.position.Moves || len(changes.Records) > 0
		w.position = Changes{Position: changes.Position, Moves: changes.Moves}
	}
	return changes, err
}

// Since is Next for any number of callers, each with its own position. They start from 0.
func (w *Watch) Since(ctx context.Context, position int) (Changes, error) {
	const page = 2000
	w.mu.Lock()
	defer w.mu.Unlock()
	position = max(0, min(position, len(w.log)))
	caughtUp := position == len(w.log)
	if caughtUp {
		if err := w.advance(ctx); err != nil {
			return Changes{}, err
		}
	}
	end := min(position+page, len(w.log))
	changes := Changes{Position: end, Moves: w.moves, ContactMoves: w.contactMoves, More: w.unread || !caughtUp || end < len(w.log)}
	for _, entry := range w.log[position:end] {
		if entry != nil {
			changes.Records = append(changes.Records, w.o.recordOf(entry, w.now))
		}
	}
	return changes, nil
}

func (w *Watch) advance(ctx context.Context) error {
	found, err := w.o.catalogue.Follow(ctx, 4*wire.MaxOrders)
	if err != nil {
		return err
	}
	w.stewardsChanged = false
	if found.Height != w.height || w.now.pools == nil {
		now, err := surroundingsOf(ctx, w.o.c.caller.OnePeer())
		if err != nil {
			return err
		}
		w.stewardsChanged = !slices.EqualFunc(now.stewards, w.now.stewards, func(a, b wire.Steward) bool { return a.Key == b.Key })
		w.now, w.height = now, found.Height
		w.moves++
	}
	if found.Contacts {
		w.contactMoves++
	}
	w.unread, w.now.arrivals = found.More, w.o.patient.Arrivals()
	for _, entry := range found.Entries {
		w.logIfChanged(entry)
	}
	return nil
}

func (w *Watch) logIfChanged(entry *index.Entry) {
	before, known := w.latest[entry.ID]
	same := known && (w.log[before.at] == entry || (w.log[before.at].Stamp == entry.Stamp && entry.Stamp != wire.Stamp{}))
	arrival := w.now.arrivals[entry.ID]
	if same = same && arrival == before.arrival; same && !slices.ContainsFunc(before.access, w.mayHaveShifted) {
		return
	}
	var access []Access
	if entry.HasDetail() {
		access = w.o.recordOf(entry, w.now).Access
	}
	if same && slices.Equal(access, before.access) {
		return
	}
	if known {
		w.log[before.at] = nil
	}
	w.latest[entry.ID] = logged{len(w.log), access, arrival}
	w.log = append(w.log, entry)
}

// mayHaveShifted is true where a live grant's description can have changed though its record has not.
func (w *Watch) mayHaveShifted(access Access) bool {
	pool := w.now.pools[access.Pool]
	switch {
	case access.State != Granted:
		return false
	case pool == nil || (access.Kind == Standing && w.stewardsChanged):
		return true
	case access.Kind == Standing && !access.Until.IsZero():
		return time.Now().After(access.Until)
	}
	return pool.Epoch.Number != access.Epoch || !pool.Due().Equal(access.Lapses)
}
