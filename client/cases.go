package client

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A provider's list speaks of a person. The ledger has a row for their own name, and one for each of their teams.

// A line is one of those rows, with what it was asked for.
type line struct {
	Shared
	asked    State // Pending, Denied or empty
	latest   string
	answered []string
}

func lineOf(position *consent.Position, ledgerID ledger.Hash) line {
	l := line{Shared: Shared{Access: stateOf(&position.Party, position.Pool)}}
	l.latest, l.answered = position.Purposes(ledgerID)
	if position.Party.Request != nil {
		l.asked = Pending
	} else if position.Party.Refused {
		l.asked = Denied
	}
	return l
}

// merged leaves out each row that would mislead beside the same record's others, and gives its purposes to those that stay.
func merged(lines []line) []Shared {
	byRecord := map[ledger.ID][]line{}
	for _, l := range lines {
		byRecord[l.Record] = append(byRecord[l.Record], l)
	}
	var all []Shared
	for _, l := range lines {
		rows := byRecord[l.Record]
		canRead := len(Readers(lists.Map(rows, func(l line) Access { return l.Access }), nil)) > 0
		onlyAsked := l.State == Withdrawn && slices.ContainsFunc(rows, func(other line) bool { return other.Kind != "" })
		if l.State == Granted || (!canRead && !onlyAsked) {
			all = append(all, l.withPurposesOf(rows))
		}
	}
	return all
}

func (l line) withPurposesOf(rows []line) Shared {
	if l.Kind == "" || l.State == Pending || l.State == Denied {
		l.Purpose = l.latest
		return l.Shared
	}
	var purposes []string
	for _, row := range rows {
		if purposes = append(purposes, row.answered...); l.State == Granted && row.asked != "" && l.Request != Pending {
			l.Request, l.RequestPurpose = row.asked, row.latest
		}
	}
	l.Purpose = strings.Join(slices.DeleteFunc(lists.Distinct(purposes), func(purpose string) bool { return purpose == "" }), "; ")
	return l.Shared
}

// An askedFor is what this client remembers of a row, since an erasure purges that from the ledger.
type askedFor struct {
	Record                  ledger.ID
	Pool, Provider, Purpose string
}

// erasedRows returns a row for each record that the provider had asked for, and that a majority shows erased in the last 90 days.
func (p *Provider) erasedRows(ctx context.Context, present []Shared) (rows []Shared, _ error) {
	const shownFor = 90 * 24 * time.Hour
	var now []askedFor
	listed := map[ledger.ID]bool{}
	for _, s := range present {
		if listed[s.Record] = true; s.Purpose != "" {
			now = append(now, askedFor{s.Record, s.Pool, s.Provider, s.Purpose})
		}
	}
	before := p.asked.Load()
	gone := slices.DeleteFunc(slices.Clone(before), func(a askedFor) bool { return listed[a.Record] })
	outcomes, err := p.c.caller.Majority().Outcomes(ctx, lists.Map(gone, func(a askedFor) ledger.ID { return a.Record }))
	if err != nil {
		return nil, err
	}
	for at, a := range gone {
		if tombstone := outcomes[at].Tombstone; tombstone != nil && time.Since(tombstone.Erased) < shownFor {
			now, rows = append(now, a), append(rows, Shared{Access: Access{Record: a.Record, Pool: a.Pool, Provider: a.Provider, State: Erased, Purpose: a.Purpose}})
		}
	}
	if !slices.Equal(now, before) {
		p.asked.Save(now)
	}
	return rows, nil
}

// Release gives up the grants of records, as when a case is closed: a team's, or with "" the provider's own and those of all its teams.
// No rule that the owner has now grants them again. A key that was claimed works until its pool's next epoch. It returns what it gave up.
func (p *Provider) Release(ctx context.Context, team string, ids []ledger.ID) ([]Access, error) {
	wanted, team := lists.Set(ids), p.teamNamed(team)
	released, err := p.consent.Release(ctx, func(party wire.Party) bool {
		return wanted[party.Record] && party.Provider == cmp.Or(team, party.Provider)
	})
	return lists.Distinct(lists.Map(released, func(at consent.Position) Access {
		at.Party.Revoked, at.Party.Ending = true, wire.Released
		return accessOf(&at.Party, at.Pool)
	})), err
}

func (p *Provider) teamNamed(team string) string {
	if team == "" {
		return ""
	}
	return p.c.Admin().ours(team)
}
