package contacts

import (
	"context"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
)

// A Change is a number's new State, or that its stock has run low.
type Change struct {
	Number   string
	State    State
	LowStock bool
}

// A Lookout follows a desk's contacts. It reads only those that the latest blocks may have touched.
type Lookout struct {
	desk     *Desk
	register int // how much of it was read
	seen     map[string]sighting
}

type sighting struct {
	generation int
	state      State
	marks      []wire.Mark
}

// Lookout starts with the contacts as they are now.
func (d *Desk) Lookout(ctx context.Context) (*Lookout, error) {
	l := &Lookout{desk: d, seen: map[string]sighting{}}
	_, err := l.Changes(ctx, nil)
	return l, err
}

// Changes looks at every contact if written is nil. If it fails, the next call loses nothing.
func (l *Lookout) Changes(ctx context.Context, written wire.Written) (changes []Change, _ error) {
	d := l.desk
	var entries []registered
	if written == nil || written.HasAny(wire.MarksOf(d.register().At(l.register).ID)) {
		var err error
		if entries, err = d.readRegister(ctx, l.register); err != nil {
			return nil, err
		}
	}
	numbers := numbersIn(entries)
	for number, seen := range l.seen {
		if written == nil || written.HasAny(seen.marks) {
			numbers = append(numbers, number)
		}
	}
	patients, err := d.resolve(ctx, lists.Distinct(numbers)...)
	if err != nil {
		return nil, err
	}
	for _, p := range patients {
		changes = append(changes, l.see(p)...)
	}
	for _, entry := range entries {
		if entry.LowStock {
			changes = append(changes, Change{Number: entry.Number, LowStock: true})
		}
	}
	l.register += len(entries)
	return changes, nil
}

func (l *Lookout) see(p *patient) (changes []Change) {
	d, before := l.desk, l.seen[p.Number]
	now := sighting{generation: p.Generation, state: p.state()}
	if now.generation != before.generation {
		if before.state == Connected {
			changes = append(changes, Change{Number: p.Number, State: Ended})
		}
		before.state = Offered
	}
	if now.state != before.state && (now.state == Connected || now.state == Ended) {
		changes = append(changes, Change{Number: p.Number, State: now.state})
	}
	switch now.state {
	case Offered, Expired:
		now.marks = append(wire.MarksOf(d.fileKeys(p).ID), wire.MarksOf(d.replyKeys(p).ID)...)
	case Connected:
		now.marks = append(wire.MarksOf(d.fileKeys(p).ID), wire.MarksOf(d.mailboxOf(p).life().ID)...)
	}
	l.seen[p.Number] = now
	return changes
}
