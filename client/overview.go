package client

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Overview says who can read which of an owner's records, and who has, as a majority of organisations signs it.
type Overview struct {
	Audience []Audience        `json:"audience"`
	Records  []RecordedHistory `json:"records"` // those that are not erased
	Contacts []Contact         `json:"contacts"`
	Tickets  []Ticket          `json:"tickets"`
}

// A RecordedHistory is a record with who can read it, and all that has happened to it.
type RecordedHistory struct {
	Record
	Readers []Reader `json:"readers"`
	History []Event  `json:"history"`
}

// An Audience is a provider, a team or a ticket that has a rule, or that can read or has read some record.
type Audience struct {
	Provider string      `json:"provider"`
	Members  []string    `json:"members,omitempty"` // of a team
	Rules    []Rule      `json:"rules"`
	Readable []ledger.ID `json:"readable"` // by this name's own grants
	// ThroughTeams are the further records that a provider can read as a member.
	ThroughTeams []ledger.ID `json:"through_teams,omitempty"`
	Looks        []Look      `json:"looks"` // the latest first
}

// A Look is a claim of a record's key, or a read that was reported.
type Look struct {
	Record ledger.ID `json:"record"`
	Event
}

// Overview takes a query for each record that anyone has asked for or was granted.
func (o *Owner) Overview(ctx context.Context) (Overview, error) {
	return o.overview(ctx, func(wire.Party) bool { return true })
}

// Audience is that part of an Overview. It takes a query only for each record whose key was claimed, or that was reported read.
func (o *Owner) Audience(ctx context.Context) ([]Audience, error) {
	overview, err := o.overview(ctx, func(p wire.Party) bool { return !p.Claimed.IsZero() || !p.ReadsSince.IsZero() })
	return overview.Audience, err
}

// overview reads the history of each record that has a party which is wanted.
func (o *Owner) overview(ctx context.Context, wanted func(wire.Party) bool) (Overview, error) {
	from := o.c.caller.Majority()
	records, errRecords := o.records(ctx, from, nil)
	teams, errTeams := o.c.teams(ctx, from)
	pools, errPools := from.PoolsByName(ctx)
	tickets, errTickets := o.Tickets(ctx)
	if err := cmp.Or(errRecords, errTeams, errPools, errTickets); err != nil {
		return Overview{}, err
	}
	records = slices.DeleteFunc(records, func(r Record) bool { return r.Erased != nil })
	hasParties := map[ledger.ID]bool{}
	for _, entry := range o.catalogue.Seen() {
		hasParties[entry.ID] = slices.ContainsFunc(entry.Detail().Parties, wanted)
	}
	earlier, err := o.earlierHistories(ctx, lists.Map(records, func(r Record) ledger.ID { return index.LineageOf(r.Info).First }))
	if err != nil {
		return Overview{}, err
	}
	all := make([]RecordedHistory, len(records))
	var done atomic.Int64
	err = parallel.Limit(4, len(records), func(at int) error {
		record := records[at]
		all[at] = RecordedHistory{record, Readers(record.Access, teams), append([]Event{}, earlier[at]...)}
		if progress.Report(ctx, "reading histories", done.Add(1), int64(len(records))); !hasParties[record.ID] {
			return nil
		}
		history, err := o.history(ctx, o.catalogue.KeysOf(record.ID))
		all[at].History = append(all[at].History, history...)
		return err
	})
	if err != nil {
		return Overview{}, err
	}
	return Overview{audienceOf(all, o.rules.Counted(pools), teams), all, o.KnownContacts(), tickets}, nil
}

func audienceOf(records []RecordedHistory, rules []Rule, teams []Team) []Audience {
	byName := map[string]*Audience{}
	of := func(name string) *Audience {
		if byName[name] == nil {
			byName[name] = &Audience{Provider: name, Rules: []Rule{}, Readable: []ledger.ID{}, Looks: []Look{}}
			if members, isTeam := membersOf(name, teams); isTeam {
				byName[name].Members = members
			}
		}
		return byName[name]
	}
	for _, rule := range rules {
		of(rule.Provider).Rules = append(of(rule.Provider).Rules, rule)
	}
	for _, record := range records {
		for _, grantee := range Readers(record.Access, nil) { // with no teams, each counts as one reader
			of(grantee.Name).Readable = append(of(grantee.Name).Readable, record.ID)
		}
		for _, event := range record.History {
			if event.Kind == wire.Claim || event.Kind == wire.Read {
				of(event.Provider).Looks = append(of(event.Provider).Looks, Look{record.ID, event})
			}
		}
	}
	audience := []Audience{}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		a := byName[name]
		own := lists.Set(a.Readable)
		for _, record := range records {
			if !own[record.ID] && slices.ContainsFunc(record.Readers, func(r Reader) bool { return r.Name == name }) {
				a.ThroughTeams = append(a.ThroughTeams, record.ID)
			}
		}
		slices.SortStableFunc(a.Looks, func(a, b Look) int { return b.Time.Compare(a.Time) })
		audience = append(audience, *a)
	}
	return audience
}
