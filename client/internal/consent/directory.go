package consent

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Listed is a provider or a team whose certificate the client can verify.
type Listed struct {
	ledger.Identity
	Title string
}

func signTitle(c *calls.Caller, ledgerID ledger.Hash, name, text string) (wire.Title, error) {
	if text == "" {
		return wire.Title{}, nil
	}
	title := wire.Title{Text: text}
	by, err := c.Attest(title.SignedBytes(ledgerID, name))
	title.Signature = by.Signature
	return title, cmp.Or(err, title.Check(ledgerID, name, by))
}

// titleOf returns "" for a title that its holder did not sign.
func titleOf(title wire.Title, ledgerID ledger.Hash, name string, by ledger.Attestation) string {
	if title.Check(ledgerID, name, by) != nil {
		return ""
	}
	return title.Text
}

// Providers lists the registered providers whose certificates the client can verify, by name.
func Providers(ctx context.Context, from calls.Source) (providers []Listed, _ error) {
	ledgerID, err := from.LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	nameIn := func(r wire.Registration) string {
		identity, _, _ := r.By.Signer(r.SignedBytes(ledgerID)) // one that is not signed is refused below
		return identity.Name()
	}
	registrations, err := calls.QueryPages(ctx, from, wire.MaxList, functions.GetProviders.Call, nameIn)
	if err != nil {
		return nil, err
	}
	for _, registration := range registrations {
		identity, certificate, err := registration.By.Signer(registration.SignedBytes(ledgerID))
		if err != nil {
			return nil, err
		}
		if from.Caller.Trust.Check(identity.Organisation, certificate, time.Now()) == nil {
			providers = append(providers, Listed{identity, titleOf(registration.Title, ledgerID, identity.Name(), registration.By)})
		}
	}
	slices.SortFunc(providers, func(a, b Listed) int { return cmp.Compare(a.Name(), b.Name()) })
	return providers, nil
}

// Teams returns every team, by name. Only its title is verified: one that is not is left empty.
func Teams(ctx context.Context, from calls.Source) ([]wire.Team, error) {
	ledgerID, err := from.LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	teams, err := calls.QueryPages(ctx, from, wire.MaxOrders, functions.GetTeams.Call, func(t wire.Team) string { return t.Name })
	for at := range teams {
		team := &teams[at]
		if verifyTeam(from.Caller, ledgerID, team.Name, team) != nil || team.Title.Check(ledgerID, team.Name, team.By) != nil {
			team.Title = wire.Title{}
		}
	}
	slices.SortFunc(teams, func(a, b wire.Team) int { return cmp.Compare(a.Name, b.Name) })
	return teams, err
}
