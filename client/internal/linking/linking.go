// Package linking appends published records to the chain, for those who store
// and those who rotate. It touches no seed and no blob.
package linking

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Linker links as one identity.
type Linker struct {
	c       *calls.Caller
	linking chan struct{} // links share the chain's head, so two at once would conflict
	looking chan struct{} // of those who link their own records, the first often links the others' too

	mu   sync.Mutex
	next map[string]map[ledger.ID]bool // by pool, the records of the LinkNew that waits for its turn
}

// New returns a linker.
func New(c *calls.Caller) *Linker {
	return &Linker{c: c, linking: make(chan struct{}, 1), looking: make(chan struct{}, 1), next: map[string]map[ledger.ID]bool{}}
}

// All links a pool's published records, and returns how many.
func (l *Linker) All(ctx context.Context, pool string) (int, error) {
	return l.Before(ctx, pool, math.MaxUint64)
}

// Before links the records that were published before a revision of the pool.
func (l *Linker) Before(ctx context.Context, pool string, revision uint64) (total int, err error) {
	rule := calls.OnChange
	if revision != math.MaxUint64 { // a rotation waits for these
		rule = rule.WithRightOfWay()
	}
	for more := true; more && err == nil; {
		err = l.c.Retry(ctx, rule, func() error {
			waiting, err := l.c.OnePeer().Unlinked(ctx, pool)
			if err != nil {
				return err
			}
			waiting = slices.DeleteFunc(waiting, func(u wire.Unlinked) bool { return u.Revision >= revision })
			count, err := l.link(ctx, pool, waiting)
			// If none were linked, someone else was quicker, unless they wait for the keeper.
			total, more = total+count, len(waiting) == wire.MaxLink && (count > 0 || revision != math.MaxUint64)
			return err
		})
	}
	return total, err
}

func (l *Linker) link(ctx context.Context, pool string, waiting []wire.Unlinked) (int, error) {
	if len(waiting) == 0 {
		return 0, nil
	}
	select {
	case l.linking <- struct{}{}:
		defer func() { <-l.linking }()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	linked, err := calls.Submit(ctx, l.c, calls.Once, functions.Link.Call(pool, batchesIn(waiting)))
	return linked.Count, err
}

// batchesIn names each by one record. Any further one would stay on the chain, and be read by every peer.
func batchesIn(waiting []wire.Unlinked) (firsts []ledger.ID) {
	for at, u := range waiting {
		if at == 0 || !u.Follows {
			firsts = append(firsts, u.ID)
		}
	}
	return firsts
}

// KeeperRuns reports, on one peer's word, whether a keeper runs, and so will link. A lie only puts a link off.
func (l *Linker) KeeperRuns(ctx context.Context) bool {
	beats, _ := calls.Query(ctx, l.c.OnePeer(), functions.GetBeats.Call())
	return slices.ContainsFunc(slices.Collect(maps.Values(beats)), func(b wire.Beat) bool { return b.Alive() })
}

// LinkNew is LinkOwn unless a keeper runs. If another call waits for its turn, that takes these records along, and this one returns at once.
func (l *Linker) LinkNew(ctx context.Context, pool string, own map[ledger.ID]bool) {
	if len(own) == 0 || l.handOver(pool, own) {
		return
	}
	l.inTurn(ctx, func() {
		l.mu.Lock()
		own = l.next[pool]
		delete(l.next, pool)
		l.mu.Unlock()
		if ctx.Err() == nil && !l.KeeperRuns(ctx) {
			l.linkOwn(ctx, pool, own)
		}
	})
}

func (l *Linker) handOver(pool string, own map[ledger.ID]bool) (taken bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if taken = l.next[pool] != nil; !taken {
		l.next[pool] = map[ledger.ID]bool{}
	}
	maps.Copy(l.next[pool], own)
	return taken
}

// LinkOwn links the caller's records unless someone else does. It may
// fail: they are safe and usable as they are, and the next link takes them.
func (l *Linker) LinkOwn(ctx context.Context, pool string, own map[ledger.ID]bool) {
	l.inTurn(ctx, func() { l.linkOwn(ctx, pool, own) })
}

// inTurn runs its work out of turn only once ctx has ended.
func (l *Linker) inTurn(ctx context.Context, work func()) {
	select {
	case l.looking <- struct{}{}:
		defer func() { <-l.looking }()
	case <-ctx.Done():
	}
	work()
}

func (l *Linker) linkOwn(ctx context.Context, pool string, own map[ledger.ID]bool) {
	patient := true
	for failures := 0; ctx.Err() == nil && failures < 8; {
		waiting, err := l.c.OnePeer().Unlinked(ctx, pool)
		others := l.othersIn(pool, waiting, own)
		if err != nil || len(others) == len(waiting) {
			return
		}
		// One link takes everybody's records, so in a crowd let one publisher go first.
		if crowd := len(batchesIn(others)); patient && crowd > 0 {
			patient, _ = false, calls.Sleep(ctx, rand.N(time.Duration(min(crowd, 64))*50*time.Millisecond))
			continue
		}
		count, err := l.link(ctx, pool, waiting)
		if ledger.CodeOf(err) == ledger.ErrConflict {
			failures, patient = failures+1, true
		} else if err != nil || count == 0 || len(waiting) < wire.MaxLink {
			return
		}
	}
}

// othersIn takes the records that wait for the next turn for own ones. Or they could fill the list, and those behind them would stay unlinked.
func (l *Linker) othersIn(pool string, waiting []wire.Unlinked, own map[ledger.ID]bool) []wire.Unlinked {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(waiting), func(u wire.Unlinked) bool { return own[u.ID] || l.next[pool][u.ID] })
}

// Batch makes one attempt, whose failure does no harm either. Link takes a whole batch for any one of its records.
func (l *Linker) Batch(ctx context.Context, pool string, member ledger.ID) {
	_, _ = l.link(ctx, pool, []wire.Unlinked{{ID: member}})
}
