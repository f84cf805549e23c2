package client

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Reader is a person who can read a record, with the grant that lets them.
type Reader struct {
	Name string    `json:"name"`
	Team string    `json:"team,omitempty"` // if the grant is that team's
	Rule ledger.ID `json:"rule,omitzero"`
}

// Readers is the one place that says who can read a record: each person once for each live grant that they can use.
func Readers(access []Access, teams []Team) []Reader {
	readers := []Reader{}
	for _, a := range access {
		if a.State != Granted {
			continue
		}
		members, isTeam := membersOf(a.Provider, teams)
		for _, member := range members {
			reader := Reader{Name: member, Rule: a.Rule}
			if isTeam {
				reader.Team = a.Provider
			}
			readers = append(readers, reader)
		}
	}
	return readers
}

// ReadersOf is Readers for one record, with the teams as a majority signs them.
func (c *Client) ReadersOf(ctx context.Context, record Record) (_ []Reader, err error) {
	var teams []Team
	if len(record.Access) > 0 {
		teams, err = c.teams(ctx, c.caller.Majority())
	}
	return Readers(record.Access, teams), err
}

// membersOf returns a team's members, or else the provider alone.
func membersOf(name string, teams []Team) (members []string, isTeam bool) {
	if at := slices.IndexFunc(teams, func(t Team) bool { return t.Name == name }); at >= 0 {
		return teams[at].Members, true
	}
	return []string{name}, false
}

// StillReading returns, by a majority's word, those of the records that a provider, or a member if it is a team, can read by any grant.
// With no IDs it takes every record. Ask it before you tell an owner that someone can no longer read.
func (o *Owner) StillReading(ctx context.Context, provider string, ids []ledger.ID) (map[ledger.ID][]Reader, error) {
	from := o.c.caller.Majority()
	teams, err := o.c.teams(ctx, from)
	if err != nil {
		return nil, err
	}
	records, err := o.records(ctx, from, ids)
	people, _ := membersOf(provider, teams)
	still := map[ledger.ID][]Reader{}
	for _, record := range records {
		if readers := slices.DeleteFunc(Readers(record.Access, teams), func(r Reader) bool { return !slices.Contains(people, r.Name) }); len(readers) > 0 {
			still[record.ID] = readers
		}
	}
	return still, err
}
