package contract

import (
	"cmp"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	maxMembers     = 512
	maxMemberships = 16
)

// CreateTeam adds a team to the calling admin's organisation. With a team's own key, it renews the signature.
func (*rules) CreateTeam(tx *transaction, teamJSON string) error {
	return named(tx.createTeam(teamJSON))
}

func (tx *transaction) createTeam(teamJSON string) error {
	team, errParse := parse[wire.Team](teamJSON)
	if err := cmp.Or(tx.requireAdmin(), errParse); err != nil {
		return err
	}
	if err := cmp.Or(tx.requireOurs(team.Name), checkSealed(team.Sealed), tx.requireOwn(&team.By, team.SignedBytes(tx.info.Ledger)), tx.requireUnused(providerKey, team.Name)); err != nil {
		return err
	}
	current, err := load[wire.Team](tx.public, teamKey(team.Name))
	if team.Members = nil; current != nil {
		if team.Members = current.Members; current.Key != team.Key {
			return ledger.ErrExists.Errorf("there already is a team named %q", team.Name)
		}
	}
	tx.public.put(teamKey(team.Name), encode(team))
	return err
}

func (tx *transaction) requireOurs(name string) error {
	organisation, commonName, _ := strings.Cut(name, "/")
	if organisation != tx.caller.Organisation {
		return ledger.ErrForbidden.Errorf("%.300q is not of the admin's own organisation", name)
	}
	return ledger.Identity{Organisation: organisation, CommonName: commonName}.Check()
}

func checkSealed(sealed []byte) error {
	if len(sealed) == 0 || len(sealed) > wire.MaxSealed {
		return ledger.ErrLimit.Errorf("a sealed message is 1 to %d bytes", wire.MaxSealed)
	}
	return nil
}

// AddMember lets a provider claim for a team. The private input is the team's seed, sealed to it.
func (*rules) AddMember(tx *transaction, team, provider string) error {
	return named(tx.changeMembers(team, provider, func(t *wire.Team, memberships wire.Memberships) (err error) {
		if memberships[team], err = tx.privateBytes(); err != nil {
			return err
		}
		if !slices.Contains(t.Members, provider) {
			t.Members = append(t.Members, provider)
		}
		if len(t.Members) > maxMembers || len(memberships) > maxMemberships {
			return ledger.ErrLimit.Errorf("a team has at most %d members, and a provider at most %d teams", maxMembers, maxMemberships)
		}
		_, err = tx.provider(provider)
		return cmp.Or(err, checkSealed(memberships[team]))
	}))
}

// RemoveMember reverses AddMember.
func (*rules) RemoveMember(tx *transaction, team, provider string) error {
	return named(tx.changeMembers(team, provider, func(t *wire.Team, memberships wire.Memberships) error {
		if memberships[team] == nil {
			return ledger.ErrNotFound.Errorf("%q is not a member of %q", provider, team)
		}
		delete(memberships, team)
		t.Members = slices.DeleteFunc(t.Members, func(member string) bool { return member == provider })
		return nil
	}))
}

func (tx *transaction) changeMembers(name, provider string, change func(*wire.Team, wire.Memberships) error) error {
	if err := cmp.Or(tx.requireAdmin(), tx.requireOurs(name), tx.requireOurs(provider)); err != nil {
		return err
	}
	team, err := tx.team(name)
	if err != nil {
		return err
	}
	memberships, err := tx.memberships(provider)
	if err == nil {
		err = change(team, memberships)
	}
	tx.public.put(teamKey(name), encode(team))
	tx.public.put(membershipsKey(provider), encode(memberships))
	return err
}

// GetTeam returns one team.
func (*rules) GetTeam(tx *transaction, name string) (string, error) { return reply(tx.team(name)) }

// GetTeams returns a page of teams: the first for "", or else those after the name given.
func (*rules) GetTeams(tx *transaction, after string) (string, error) {
	from := teamPrefix
	if after != "" {
		from = teamKey(after) + "0"
	}
	keys, err := tx.public.scan(from, teamPrefix+"~", wire.MaxOrders)
	return reply(loadAll[wire.Team](tx.public, keys, err))
}

// GetMemberships returns the caller's teams.
func (*rules) GetMemberships(tx *transaction) (string, error) {
	return reply(tx.memberships(tx.caller.Name()))
}

func (tx *transaction) team(name string) (*wire.Team, error) {
	team, err := load[wire.Team](tx.public, teamKey(name))
	if team == nil && err == nil {
		err = ledger.ErrNotFound.Errorf("there is no team named %.300q", name)
	}
	return team, err
}

func (tx *transaction) memberships(provider string) (wire.Memberships, error) {
	memberships, err := loadOrZero[wire.Memberships](tx.public, membershipsKey(provider))
	if memberships == nil {
		memberships = wire.Memberships{}
	}
	return memberships, err
}

// requireActsFor admits the provider itself, and a team's present members.
func (tx *transaction) requireActsFor(name string) error {
	if name == tx.caller.Name() {
		return nil
	}
	memberships, err := tx.memberships(tx.caller.Name())
	if err == nil && memberships[name] == nil {
		err = ledger.ErrNotGranted.Errorf("%s is not a member of %.300q", tx.caller.Name(), name)
	}
	return err
}
