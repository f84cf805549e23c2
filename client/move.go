package client

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A move takes one seed's records to another. Each step is safe to repeat, and an old record is erased only after all the others.
// It walks through both keys' records and uses neither's index, so its memory does not grow with them.
type move struct {
	from, to *Owner
	heirs    heirs

	mu     sync.Mutex
	result *Rekeyed
}

// movePasses is for what arrives meanwhile. A thief could go on adding records for ever.
const movePasses = 4

func (m *move) run(ctx context.Context) error {
	progress.Report(ctx, "ending the old key's rules, tickets and contacts", 0, 0)
	quiet := progress.With(ctx, func(string, int64, int64) {})
	if _, err := m.from.endEverything(quiet); err != nil {
		return err
	}
	if err := m.from.catalogue.DeleteIndex(quiet); err != nil {
		return err
	}
	for range movePasses {
		published, live, err := m.secure(quiet)
		if err != nil {
			return err
		}
		before := m.settled()
		if live > 0 {
			err = m.moveAll(quiet, published, func() { progress.Report(ctx, "moving records", min(m.settled()-before, live), live) })
		}
		if err != nil {
			return err
		}
		now, err := m.from.countPublished(quiet)
		if err != nil {
			return err
		}
		// Unless this run has accounted for every record itself, and none has arrived, the next pass asks a majority what is left.
		if m.settled()-before == live && now == published {
			return m.tidy(quiet)
		}
	}
	return ledger.ErrBusy.Errorf("records keep arriving under the old key, or the peers keep some from being moved")
}

// settled counts the records that are moved or left.
func (m *move) settled() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.result.Moved + len(m.result.Left)
}

// moveAll has a batch in each stage at once, since each waits for the ledger part of the time.
func (m *move) moveAll(ctx context.Context, published int, report func()) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	opened := parallel.Ahead(ctx, m.from.walkUpTo(ctx, published), m.open)
	copied := parallel.Ahead(ctx, opened, m.copyAll)
	closed := parallel.Ahead(ctx, inTransactions(copied), closeAll)
	report()
	for b, err := range closed {
		if err == nil {
			err = m.erase(ctx, b)
		}
		if err != nil {
			stop() // now, since leaving the loop waits for every stage
			return err
		}
		report()
	}
	return nil
}

// secure ends all grants before any copying, which may take hours or leave a record behind.
// It returns how many records the old key has, erased ones too, and how many of them are to be moved.
func (m *move) secure(ctx context.Context) (published, live int, errSpent error) {
	for views, err := range m.from.viewAll(ctx) {
		if err != nil {
			return 0, 0, err
		}
		if err := m.endGrants(ctx, views); err != nil {
			return 0, 0, err
		}
		var spent []owned.Keys
		for _, v := range views {
			// A run that was killed may have left an erased record's blob.
			if v.Tombstone != nil || (v.Record.Size == 0 && v.Opened.Name == storing.FillerName) {
				spent = append(spent, v.Keys)
			} else if !m.isLeft(v.ID) {
				live++
			}
		}
		if errSpent == nil { // a blob that cannot be deleted must leave no grant running
			errSpent = m.from.storing.EraseLetters(ctx, spent...)
		}
		published += len(views)
	}
	return published, live, errSpent
}

func (m *move) endGrants(ctx context.Context, views []owned.View) error {
	granted := map[string][]ledger.ID{}
	for _, party := range grantsIn(views) {
		if !party.Revoked {
			granted[party.Provider] = append(granted[party.Provider], party.Record)
		}
	}
	from := m.from.excerpt(0, lists.Map(views, func(v owned.View) owned.Keys { return v.Keys }))
	for provider, ids := range granted {
		for page := range slices.Chunk(ids, wire.MaxOrders) {
			for _, revoked := range from.consent.Revoke(ctx, provider, page, time.Time{}) {
				if revoked.Err != nil && ledger.CodeOf(revoked.Err) != ledger.ErrErased {
					return revoked.Err
				}
			}
		}
	}
	return nil
}

func (m *move) isLeft(id ledger.ID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, isLeft := m.result.Left[id]
	return isLeft
}

// leave notes a fault of one record's, and returns any other.
func (m *move) leave(id ledger.ID, err error) error {
	switch ledger.CodeOf(err) {
	case ledger.ErrErased:
		return nil
	case ledger.ErrIntegrity:
		m.mu.Lock()
		defer m.mu.Unlock()
		m.result.Left[id] = err.Error()
		return nil
	}
	return err
}

// tidy erases what the old key still has of its rules, and of histories from before it.
func (m *move) tidy(ctx context.Context) error {
	hasHistories, err := m.from.wasHeir(ctx)
	if hasHistories && err == nil {
		err = m.eraseHistories(ctx)
	}
	if err != nil {
		return err
	}
	return m.from.patient.Advance(ctx, nil, func(ledger.ID) bool { return true })
}

func (m *move) eraseHistories(ctx context.Context) error {
	for views, err := range m.to.viewAll(ctx) {
		if err != nil {
			return err
		}
		if err := m.from.eraseHistories(ctx, lists.Map(views, func(v owned.View) ledger.ID { return v.Heritage().FirstID() })); err != nil {
			return err
		}
	}
	return nil
}
