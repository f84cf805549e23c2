package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
)

func (a *app) team() *cobra.Command {
	list := a.online(spec{use: "ls", short: "List every organisation's teams, and their members", examples: []string{"maskledger team ls"}}, a.listTeams)
	var title string
	create := a.teamChange(spec{
		use: "create NAME", short: "Make a team of your organisation, as its admin", min: 1, max: 1,
		long:     "Owners grant to MSPID/NAME. Keep the key file: adding members needs it. After your\ncertificate is renewed, run this again.",
		examples: []string{"maskledger --profile admin.yaml --key admin.key team create claims"},
	}, true, func(ctx context.Context, admin *client.Admin, seed crypto.Seed, args []string) error {
		return admin.SetTeamTitle(ctx, seed, args[0], title)
	})
	create.Flags().StringVar(&title, "name", "", "a `NAME` for people, which patients see beside your organisation's")
	add := a.teamChange(spec{
		use: "add NAME PROVIDER", short: "Let a provider of your organisation read all that a team is granted", min: 2, max: 2,
		long:     "It needs the key file that made the team. After the provider has replaced its key, run this again.",
		examples: []string{"maskledger team add claims clerk@insurer.example"},
	}, true, func(ctx context.Context, admin *client.Admin, seed crypto.Seed, args []string) error {
		return admin.AddMember(ctx, seed, args[0], args[1])
	})
	remove := a.teamChange(spec{
		use: "remove NAME PROVIDER", short: "Take a provider out of a team", min: 2, max: 2,
		long:     "Its claims are refused at once. A key that it has claimed works until the pool next rotates.",
		examples: []string{"maskledger team remove claims clerk@insurer.example"},
	}, false, func(ctx context.Context, admin *client.Admin, _ crypto.Seed, args []string) error {
		return admin.RemoveMember(ctx, args[0], args[1])
	})
	return a.parent("team", "List and change the teams that standing grants can go to", list, create, add, remove)
}

func (a *app) teamChange(s spec, needsKey bool, change func(context.Context, *client.Admin, crypto.Seed, []string) error) *cobra.Command {
	return a.online(s, func(ctx context.Context, c *client.Client, args []string) (err error) {
		var seed crypto.Seed
		if needsKey {
			seed, err = a.seed(ctx)
		}
		if err == nil {
			err = change(ctx, c.Admin(), seed, args)
		}
		if err != nil {
			return err
		}
		return a.listTeams(ctx, c, args)
	})
}

// listTeams lists them all, or else the one that the first argument names.
func (a *app) listTeams(ctx context.Context, c *client.Client, args []string) error {
	teams, err := c.Teams(ctx)
	if err != nil {
		return err
	}
	teams = slices.DeleteFunc(teams, func(t client.Team) bool {
		return len(args) > 0 && t.Name != args[0] && t.Name != c.Identity().Organisation+"/"+args[0]
	})
	return result(a, teams, func() {
		a.table(lists.Map(teams, func(t client.Team) []string { return []string{t.Name, strings.Join(t.Members, ", "), t.Title} }))
	})
}
