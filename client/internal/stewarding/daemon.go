package stewarding

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// perOrganisation is how many of one organisation's claims are answered at a time. A flood thus delays only its own.
const perOrganisation = 4

type daemon struct {
	Steward
	log  *slog.Logger
	wake chan struct{}
	jobs sync.WaitGroup

	mu      sync.Mutex
	rest    map[ledger.Hash]time.Time // when each claim may next be tried
	running map[string]int            // by the claimant's organisation
}

// Run registers the steward, and answers claims until ctx ends. It outlasts
// outages, and fails only if it may not be its organisation's steward.
func (s Steward) Run(ctx context.Context, log *slog.Logger) error {
	d := daemon{Steward: s, log: progress.Logger(log), wake: make(chan struct{}, 1), rest: map[ledger.Hash]time.Time{}, running: map[string]int{}}
	registered := s.Caller.Certificate()
	for err := s.Register(ctx, false); err != nil; err = s.Register(ctx, false) {
		if code := ledger.CodeOf(err); code == ledger.ErrExists || code == ledger.ErrForbidden || code == ledger.ErrLimit {
			return err
		}
		if calls.Sleep(ctx, time.Second) != nil {
			return nil
		}
	}
	defer d.jobs.Wait()
	d.jobs.Go(func() {
		for ctx.Err() == nil {
			_ = s.Caller.Ledger.Claims(ctx, func(uint64) { d.nudge() }) // the looks go on without it
			_ = calls.Sleep(ctx, 2*time.Second)
		}
	})
	// A peer can announce a block a moment before it serves it, so looks come quickly at first.
	for wait := time.Second; ctx.Err() == nil; wait = min(4*wait, time.Second) {
		if now := s.Caller.Certificate(); !bytes.Equal(now, registered) && s.Register(ctx, false) == nil {
			registered = now
		}
		d.look(ctx)
		select {
		case <-d.wake:
			wait = 5 * time.Millisecond
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return nil
}

func (d *daemon) nudge() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

// look says nothing of an outage, which the keeper's own look reports.
func (d *daemon) look(ctx context.Context) {
	// After a failover, an unsigned list could come from an organisation that hides others' claims.
	ownQueue := func(after string) functions.Query[[]wire.Queued] {
		call := functions.GetClaims.Call(after)
		call.Endorser = d.Caller.Identity.Organisation
		return call
	}
	claims, err := calls.QueryPages(ctx, d.Caller.Majority(), wire.MaxList, ownQueue, func(q wire.Queued) string { return q.ID.String() })
	if err != nil {
		return
	}
	slices.SortFunc(claims, func(a, b wire.Queued) int { return a.Time.Compare(b.Time) })
	var lapsed []ledger.Hash
	for _, claim := range claims {
		if time.Since(claim.Time) > wire.ClaimLife {
			lapsed = append(lapsed, claim.ID)
		} else if !claim.Answered {
			d.start(claim.ID, claim.Organisation, func() error {
				records, refused, err := d.answer(ctx, claim.ID)
				if code := ledger.CodeOf(err); d.Observe != nil && ctx.Err() == nil && code != ledger.ErrExists && code != ledger.ErrNotFound {
					d.Observe(Answered{max(0, time.Since(claim.Time)), records, refused, err})
				}
				if err == nil {
					d.log.Info("answered a claim", "by", claim.Organisation, "records", records)
				}
				return err
			})
		}
	}
	for page := range slices.Chunk(lapsed, wire.MaxOrders) {
		d.start(page[0], "", func() error {
			if err := calls.Sleep(ctx, rand.N(5*time.Second)); err != nil { // one steward is enough
				return err
			}
			if _, err := calls.Read(ctx, d.Caller.OnePeer(), functions.GetAnswers.Call(page[0])); ledger.CodeOf(err) == ledger.ErrNotFound {
				return nil
			}
			_, err := calls.Submit(ctx, d.Caller, calls.OnConflict, functions.DropClaims.Call(page))
			return err
		})
	}
}

func (d *daemon) start(claim ledger.Hash, organisation string, job func() error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	maps.DeleteFunc(d.rest, func(_ ledger.Hash, next time.Time) bool { return time.Now().After(next) })
	if _, resting := d.rest[claim]; resting || d.running[organisation] == perOrganisation {
		return
	}
	d.running[organisation]++
	d.rest[claim] = time.Now().Add(wire.ClaimLife)
	d.jobs.Go(func() {
		err, rest := job(), time.Second
		switch code := ledger.CodeOf(err); {
		case code == ledger.ErrStale || code == ledger.ErrInvalid: // its epoch is over, or its key is none
			rest = wire.ClaimLife
		case err != nil && code != ledger.ErrExists && code != ledger.ErrNotFound && !errors.Is(err, context.Canceled):
			d.log.Warn("cannot answer a claim; retrying", "error", err)
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.rest[claim] = time.Now().Add(rest); d.running[organisation] == perOrganisation {
			d.nudge()
		}
		d.running[organisation]--
	})
}
