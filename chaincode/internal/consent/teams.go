package consent

import (
	"cmp"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	maxMembers     = 512
	maxMemberships = 16
)

// CreateTeam adds a team to the calling admin's organisation. With a team's own key, it renews the signature.
func CreateTeam(tx *state.Tx, team wire.Team) error {
	if err := cmp.Or(tx.RequireAdmin(), requirePresent(tx, team.Name)); err != nil {
		return err
	}
	if err := cmp.Or(requireOurs(tx, team.Name), checkSealed(team.Sealed), tx.RequireOwn(&team.By, team.SignedBytes(tx.Info.Ledger)), requireUnused(tx, layout.ProviderKey, team.Name)); err != nil {
		return err
	}
	if err := team.Title.Check(tx.Info.Ledger, team.Name, team.By); err != nil {
		return err
	}
	current, err := state.Load[wire.Team](tx.Public, layout.TeamKey(team.Name))
	if team.Members = nil; current != nil {
		if team.Members = current.Members; current.Key != team.Key {
			return ledger.ErrExists.Errorf("there already is a team named %q", team.Name)
		}
	}
	tx.Public.Put(layout.TeamKey(team.Name), wire.Encode(team))
	return err
}

func requireOurs(tx *state.Tx, name string) error {
	organisation, commonName, _ := strings.Cut(name, "/")
	if organisation != tx.Caller.Organisation {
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
func AddMember(tx *state.Tx, team, provider string, sealedSeed []byte) error {
	return changeMembers(tx, team, provider, func(t *wire.Team, memberships wire.Memberships) error {
		memberships[team] = sealedSeed
		if !slices.Contains(t.Members, provider) {
			t.Members = append(t.Members, provider)
		}
		if len(t.Members) > maxMembers || len(memberships) > maxMemberships {
			return ledger.ErrLimit.Errorf("a team has at most %d members, and a provider at most %d teams", maxMembers, maxMemberships)
		}
		_, err := GetProvider(tx, provider)
		return cmp.Or(err, checkSealed(memberships[team]))
	})
}

// RemoveMember reverses AddMember.
func RemoveMember(tx *state.Tx, team, provider string) error {
	return changeMembers(tx, team, provider, func(t *wire.Team, memberships wire.Memberships) error {
		if memberships[team] == nil {
			return ledger.ErrNotFound.Errorf("%q is not a member of %q", provider, team)
		}
		delete(memberships, team)
		t.Members = slices.DeleteFunc(t.Members, func(member string) bool { return member == provider })
		return nil
	})
}

func changeMembers(tx *state.Tx, name, provider string, change func(*wire.Team, wire.Memberships) error) error {
	if err := cmp.Or(tx.RequireAdmin(), requireOurs(tx, name), requireOurs(tx, provider)); err != nil {
		return err
	}
	team, err := GetTeam(tx, name)
	if err != nil {
		return err
	}
	memberships, err := loadMemberships(tx, provider)
	if err == nil {
		err = change(&team, memberships)
	}
	tx.Public.Put(layout.TeamKey(name), wire.Encode(team))
	tx.Public.Put(layout.MembershipsKey(provider), wire.Encode(memberships))
	return err
}

// GetTeam returns one team.
func GetTeam(tx *state.Tx, name string) (wire.Team, error) {
	team, err := state.Load[wire.Team](tx.Public, layout.TeamKey(name))
	if team == nil {
		return wire.Team{}, cmp.Or(err, ledger.ErrNotFound.Errorf("there is no team named %.300q", name))
	}
	return *team, nil
}

// GetTeams returns a page of teams: the first for "", or else those after the name given.
func GetTeams(tx *state.Tx, after string) ([]wire.Team, error) {
	from := layout.TeamPrefix
	if after != "" {
		from = layout.TeamKey(after) + "0"
	}
	keys, err := tx.Public.Scan(from, layout.TeamPrefix+"~", wire.MaxOrders)
	return state.LoadAll[wire.Team](tx.Public, keys, err)
}

// GetMemberships returns the caller's teams.
func GetMemberships(tx *state.Tx) (wire.Memberships, error) {
	return loadMemberships(tx, tx.Caller.Name())
}

func loadMemberships(tx *state.Tx, provider string) (wire.Memberships, error) {
	memberships, err := state.LoadOrZero[wire.Memberships](tx.Public, layout.MembershipsKey(provider))
	if memberships == nil {
		memberships = wire.Memberships{}
	}
	return memberships, err
}

// requireActsFor admits the provider itself, and a team's present members.
func requireActsFor(tx *state.Tx, name string) error {
	if name == tx.Caller.Name() {
		return nil
	}
	memberships, err := loadMemberships(tx, tx.Caller.Name())
	if err == nil && memberships[name] == nil {
		err = ledger.ErrNotGranted.Errorf("%s is not a member of %.300q", tx.Caller.Name(), name)
	}
	return err
}
