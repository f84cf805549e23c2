package client

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Providers lists the registered providers whose certificates the client can verify.
func (c *Client) Providers(ctx context.Context) ([]ledger.Identity, error) {
	return consent.Providers(ctx, c.caller.OnePeer())
}

// ResolveProvider completes a name that is only an MSP ID, if that organisation
// has one provider. A common name alone is not enough: any organisation can issue any.
func (c *Client) ResolveProvider(ctx context.Context, name string) (string, error) {
	if name = strings.TrimSpace(name); strings.Contains(name, "/") {
		return name, nil
	}
	providers, err := consent.Providers(ctx, c.caller.Majority()) // one peer could hide the provider that was meant
	if err != nil {
		return "", err
	}
	providers = slices.DeleteFunc(providers, func(p ledger.Identity) bool { return !strings.EqualFold(p.Organisation, name) })
	switch len(providers) {
	case 0:
		return "", ledger.ErrNotFound.Errorf("no provider is registered as %.300q; a name has the form MSPID/common-name", name)
	case 1:
		return providers[0].Name(), nil
	}
	return "", ledger.ErrInvalid.Errorf("%s has %d providers, such as %s: give the whole name", name, len(providers), providers[0].Name())
}

// A Team is a department that standing grants can go to. Any present member can read what it is granted.
type Team struct {
	Name    string   `json:"name"` // MSPID/name, as a provider's
	Members []string `json:"members"`
}

// Teams lists every organisation's teams, by name.
func (c *Client) Teams(ctx context.Context) ([]Team, error) {
	teams, err := consent.Teams(ctx, c.caller)
	slices.SortFunc(teams, func(a, b wire.Team) int { return cmp.Compare(a.Name, b.Name) })
	return lists.Map(teams, func(t wire.Team) Team { return Team{t.Name, append([]string{}, t.Members...)} }), err
}
