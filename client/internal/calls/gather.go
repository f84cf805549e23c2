package calls

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Gatherer lets callers share a request, which costs the peers far more than an item in it does. While one is under way, the next fills.
// Callers join only before it is sent, so each gets as fresh an answer as it would alone. The zero value is ready to use.
type Gatherer[In, Out any] struct {
	mu       sync.Mutex
	next     *gathering[In, Out]
	inFlight int
}

type gathering[In, Out any] struct {
	items     []In
	load      float64
	due, done chan struct{}

	results  []Out
	err      error
	orphaned bool // its sender gave up
}

// Do has some caller's work give a result for each item. Load is the share of one request that they take.
// If a shared request fails, each caller tries alone, so that none fails for another's item.
func (g *Gatherer[In, Out]) Do(ctx context.Context, items []In, load float64, work func(context.Context, []In) ([]Out, error)) ([]Out, error) {
	if len(items) == 0 {
		return nil, nil
	}
	joined, first := g.join(items, load)
	if first == 0 {
		g.send(ctx, joined, work)
	} else {
		select {
		case <-joined.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	switch isAlone := len(joined.items) == len(items); {
	case joined.err == nil && !joined.orphaned:
		return slices.Clone(joined.results[first : first+len(items)]), nil
	case isAlone, IsOutage(joined.err) && !joined.orphaned:
		return nil, joined.err
	}
	results, err := work(ctx, items)
	if err != nil && (IsOutage(err) || ctx.Err() != nil) && ledger.CodeOf(joined.err) == ledger.ErrUnknownOutcome {
		return nil, joined.err // the shared one may yet commit
	}
	return results, err
}

// join returns the place of the first item. Whoever is given place 0 must send the gathering.
func (g *Gatherer[In, Out]) join(items []In, load float64) (joined *gathering[In, Out], first int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.next != nil && g.next.load+load > 1 {
		g.release()
	}
	if g.next == nil {
		g.next = &gathering[In, Out]{due: make(chan struct{}), done: make(chan struct{}), orphaned: true}
	}
	joined, first = g.next, len(g.next.items)
	if joined.items, joined.load = append(joined.items, items...), joined.load+load; g.inFlight == 0 || joined.load >= 1 {
		g.release()
	}
	return joined, first
}

func (g *Gatherer[In, Out]) release() {
	close(g.next.due)
	g.next, g.inFlight = nil, g.inFlight+1
}

func (g *Gatherer[In, Out]) send(ctx context.Context, joined *gathering[In, Out], work func(context.Context, []In) ([]Out, error)) {
	const longestWait = time.Second // for a request that has stalled
	select {
	case <-joined.due:
	case <-time.After(longestWait):
	case <-ctx.Done():
	}
	g.mu.Lock()
	if g.next == joined {
		g.release()
	}
	g.mu.Unlock()
	defer g.finish(joined)
	joined.results, joined.err = work(ctx, joined.items)
	joined.orphaned = joined.err != nil && ctx.Err() != nil
}

func (g *Gatherer[In, Out]) finish(sent *gathering[In, Out]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	close(sent.done)
	if g.inFlight--; g.inFlight == 0 && g.next != nil {
		g.release()
	}
}
