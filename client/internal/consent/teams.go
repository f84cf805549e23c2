package consent

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Admin keeps its organisation's teams. Its seed opens the seed of each team that it made.
type Admin struct {
	Caller *calls.Caller
	Seed   crypto.Seed
}

func verifyTeam(c *calls.Caller, ledgerID ledger.Hash, name string, team *wire.Team) error {
	signer, err := c.Trust.Attested(&team.By, team.SignedBytes(ledgerID), time.Now())
	if err == nil && (team.Name != name || !strings.HasPrefix(name, signer.Organisation+"/")) {
		err = ledger.ErrIntegrity.Errorf("%q signed for %q", signer.Name(), team.Name)
	}
	return err
}

func (a Admin) team(ctx context.Context, name string) (team wire.Team, ledgerID ledger.Hash, err error) {
	team, errTeam := calls.Query(ctx, a.Caller.Majority(), functions.GetTeam.Call(name))
	ledgerID, err = a.Caller.Majority().LedgerID(ctx)
	return team, ledgerID, cmp.Or(errTeam, err)
}

func (a Admin) seedOf(ledgerID ledger.Hash, team *wire.Team) (crypto.Seed, error) {
	seed, err := sealed.Open(a.Seed.Keyring(ledgerID).ProviderKey(), sealed.TeamContext(ledgerID, team.Name), team.Sealed, sealed.ParseSeed)
	if err != nil {
		return seed, ledger.ErrForbidden.Errorf("the team %s was made with another key file", team.Name)
	}
	return seed, nil
}

// CreateTeam makes a team, or signs its key afresh. With no title, the present one stays.
func (a Admin) CreateTeam(ctx context.Context, name, title string) error {
	team, ledgerID, err := a.team(ctx, name)
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		seed := crypto.NewSeed()
		team = wire.Team{Name: name, Key: seed.Keyring(ledgerID).ProviderKey().Public()}
		team.Sealed, err = sealed.Seal(a.Seed.Keyring(ledgerID).ProviderKey().Public(), sealed.TeamContext(ledgerID, name), seed[:])
	} else if err == nil {
		_, err = a.seedOf(ledgerID, &team)
	}
	if err == nil {
		team.By, err = a.Caller.Attest(team.SignedBytes(ledgerID))
	}
	if err == nil {
		team.Title, err = signTitle(a.Caller, ledgerID, name, cmp.Or(title, team.Title.Text))
	}
	if err != nil {
		return err
	}
	return a.change(ctx, functions.CreateTeam.Call(team), name, func(now *wire.Team) bool { return now.Key == team.Key && now.Title.Text == team.Title.Text })
}

// AddMember seals the team's seed to a provider's key in force.
func (a Admin) AddMember(ctx context.Context, name, provider string) error {
	team, ledgerID, err := a.team(ctx, name)
	if err != nil {
		return err
	}
	seed, err := a.seedOf(ledgerID, &team)
	if err != nil {
		return err
	}
	registration, err := calls.Agree(ctx, a.Caller, functions.GetProvider.Call(provider))
	if err != nil {
		return err
	}
	member, err := calls.Derive(registration, func(r wire.Registration) (ledger.PublicKey, error) {
		_, err := a.Caller.VerifyAs(provider, &r.By, r.SignedBytes(ledgerID), time.Now())
		return r.Key, err
	})
	if err != nil {
		return err
	}
	if !strings.HasPrefix(provider, a.Caller.Identity.Organisation+"/") { // the chaincode would refuse only after peers had seen the seed
		return ledger.ErrForbidden.Errorf("%q is not of the admin's own organisation", provider)
	}
	theirs, err := sealed.SealSeed(member, sealed.TeamContext(ledgerID, name), seed)
	if err != nil {
		return err
	}
	return a.change(ctx, functions.AddMember.Call(name, provider, theirs), name, func(now *wire.Team) bool { return slices.Contains(now.Members, provider) })
}

// RemoveMember needs no seed.
func (a Admin) RemoveMember(ctx context.Context, name, provider string) error {
	return a.change(ctx, functions.RemoveMember.Call(name, provider), name, func(now *wire.Team) bool { return !slices.Contains(now.Members, provider) })
}

func (a Admin) change(ctx context.Context, call functions.Transaction[functions.None], name string, shown func(*wire.Team) bool) error {
	changed := calls.EffectOn(a.Caller, functions.GetTeam.Call(name), func(team wire.Team) (bool, error) { return shown(&team), nil })
	return calls.SubmitOrRefuse(ctx, a.Caller, calls.OnConflict.WithRightOfWay(), call, changed.OrNotYet())
}
