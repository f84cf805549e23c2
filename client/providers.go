package client

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Providers lists the registered providers whose certificates the client can verify.
func (c *Client) Providers(ctx context.Context) ([]ledger.Identity, error) {
	providers, err := consent.Providers(ctx, c.caller.OnePeer())
	return lists.Map(providers, func(p consent.Listed) ledger.Identity { return p.Identity }), err
}

// A Team is a department that standing grants can go to. Any present member can read what it is granted.
type Team struct {
	Name    string   `json:"name"` // MSPID/name, as a provider's
	Title   string   `json:"title,omitempty"`
	Members []string `json:"members"`
}

// Teams lists every organisation's teams, by name.
func (c *Client) Teams(ctx context.Context) ([]Team, error) { return c.teams(ctx, c.caller.OnePeer()) }

func (c *Client) teams(ctx context.Context, from calls.Source) ([]Team, error) {
	teams, err := consent.Teams(ctx, from)
	return lists.Map(teams, func(t wire.Team) Team { return Team{t.Name, t.Title.Text, append([]string{}, t.Members...)} }), err
}

// A Grantee is a provider or a team, with its names for people. It chooses its own Title, so never show that without its Organisation.
type Grantee struct {
	Name         string `json:"name"`
	Title        string `json:"title"`        // or else its common name
	Organisation string `json:"organisation"` // as the client's own trust names it, or else its MSP ID
	Team         bool   `json:"team,omitempty"`
}

// Directory lists the providers, and then the teams.
func (c *Client) Directory(ctx context.Context) ([]Grantee, error) {
	return c.directory(ctx, c.caller.OnePeer())
}

func (c *Client) directory(ctx context.Context, from calls.Source) ([]Grantee, error) {
	providers, errProviders := consent.Providers(ctx, from)
	teams, errTeams := consent.Teams(ctx, from)
	all := lists.Map(providers, func(p consent.Listed) Grantee { return c.grantee(p.Name(), p.Title, false) })
	return append(all, lists.Map(teams, func(t wire.Team) Grantee { return c.grantee(t.Name, t.Title.Text, true) })...), cmp.Or(errProviders, errTeams)
}

func (c *Client) grantee(name, title string, team bool) Grantee {
	organisation, commonName, _ := strings.Cut(name, "/")
	return Grantee{name, cmp.Or(title, commonName), cmp.Or(c.caller.Trust.Names[organisation], organisation), team}
}

// OrganisationNames returns the names for people that the client's trust gives organisations, by MSP ID.
func (c *Client) OrganisationNames() map[string]string { return maps.Clone(c.caller.Trust.Names) }

// ResolveProvider completes a name that stands for only one provider or team: an organisation's MSP ID or its name for people, a title, or
// "title, organisation". An organisation comes first, since any member can take any title. A common name alone is not enough, for the same reason.
func (c *Client) ResolveProvider(ctx context.Context, name string) (string, error) {
	if name = strings.TrimSpace(name); strings.Contains(name, "/") || wire.IsTicket(name) {
		return name, nil
	}
	all, err := c.directory(ctx, c.caller.Majority()) // one peer could hide the provider that was meant
	if err != nil {
		return "", err
	}
	found := c.granteesCalled(all, name)
	switch len(found) {
	case 0:
		return "", ledger.ErrNotFound.Errorf("no provider is registered as %.300q; a name has the form MSPID/common-name", name)
	case 1:
		return found[0].Name, nil
	}
	return "", ledger.ErrInvalid.Errorf("%s has %d providers, such as %s: give the whole name", name, len(found), found[0].Name)
}

func (c *Client) granteesCalled(all []Grantee, name string) []Grantee {
	is := func(s string) bool { return text.Fold(s) == text.Fold(name) }
	isOrganisation := func(id string) bool { return is(id) || is(c.caller.Trust.Names[id]) }
	namesOrganisation := slices.ContainsFunc(slices.Collect(maps.Keys(c.caller.Trust.Roots)), isOrganisation)
	return slices.DeleteFunc(slices.Clone(all), func(g Grantee) bool {
		organisation, commonName, _ := strings.Cut(g.Name, "/")
		switch {
		case namesOrganisation:
			return g.Team || !isOrganisation(organisation)
		case strings.Contains(name, ","):
			return !is(g.Title + ", " + g.Organisation)
		}
		return g.Title == commonName || !is(g.Title)
	})
}
