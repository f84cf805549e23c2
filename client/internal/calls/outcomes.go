package calls

import (
	"context"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A gathering is one query about the IDs of several callers. They join it only before it is sent, so each gets as fresh an answer as it would alone.
type gathering struct {
	ids      []ledger.ID
	done     chan struct{}
	outcomes []wire.Outcome
	err      error
	orphaned bool // its sender gave up
}

// A gatherer lets callers who wait for the peers anyway share their next query, which costs far more than an ID does.
type gatherer struct {
	mu       sync.Mutex
	next     *gathering
	inFlight chan struct{}
}

// join returns the place of the first ID in a gathering, and whether the caller must send that.
func (g *gatherer) join(ids []ledger.ID) (joined *gathering, first int, sends bool) {
	const queriesAtOnce = 2
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.inFlight == nil {
		g.inFlight = make(chan struct{}, queriesAtOnce)
	}
	if sends = g.next == nil || len(g.next.ids)+len(ids) > wire.MaxList; sends {
		g.next = &gathering{done: make(chan struct{})}
	}
	first, g.next.ids = len(g.next.ids), append(g.next.ids, ids...)
	return g.next, first, sends
}

func (g *gatherer) send(ctx context.Context, c *Caller, joined *gathering) {
	defer close(joined.done)
	select {
	case g.inFlight <- struct{}{}:
		defer func() { <-g.inFlight }()
	case <-ctx.Done():
	}
	g.mu.Lock()
	if g.next == joined {
		g.next = nil
	}
	g.mu.Unlock()
	joined.outcomes, joined.err = QueryList(ctx, c.Majority(), joined.ids, wire.MaxList, functions.GetOutcomes.Call)
	joined.orphaned = joined.err != nil && ctx.Err() != nil
}

// Outcomes returns what a majority says has become of each ID.
func (c *Caller) Outcomes(ctx context.Context, ids []ledger.ID) (Agreed[[]wire.Outcome], error) {
	for len(ids) > 0 {
		joined, first, sends := c.gatherer.join(ids)
		if sends {
			c.gatherer.send(ctx, c, joined)
		} else {
			select {
			case <-joined.done:
			case <-ctx.Done():
				return Agreed[[]wire.Outcome]{}, ctx.Err()
			}
		}
		if joined.err == nil {
			return Agreed[[]wire.Outcome]{slices.Clone(joined.outcomes[first : first+len(ids)])}, nil
		} else if sends || !joined.orphaned {
			return Agreed[[]wire.Outcome]{}, joined.err
		}
	}
	return Agreed[[]wire.Outcome]{}, nil
}

// Outcomes returns what the source says has become of each ID.
func (s Source) Outcomes(ctx context.Context, ids []ledger.ID) ([]wire.Outcome, error) {
	if !s.majority {
		return QueryList(ctx, s, ids, wire.MaxList, functions.GetOutcomes.Call)
	}
	agreed, err := s.Caller.Outcomes(ctx, ids)
	return agreed.Value(), err
}

// Outcome is Outcomes for one ID.
func (c *Caller) Outcome(ctx context.Context, id ledger.ID) (wire.Outcome, error) {
	outcomes, err := c.Outcomes(ctx, []ledger.ID{id})
	if err != nil {
		return wire.Outcome{}, err
	}
	return outcomes.Value()[0], nil
}

// OutcomesEffect returns an effect that the outcomes of some IDs show.
func (c *Caller) OutcomesEffect(ids []ledger.ID, shows func([]wire.Outcome) (bool, error)) Effect[[]wire.Outcome] {
	return Effect[[]wire.Outcome]{Read: func(ctx context.Context) (Agreed[[]wire.Outcome], error) { return c.Outcomes(ctx, ids) }, Shows: shows}
}
