package cli

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/fhir"
	"github.com/maskledger/maskledger/internal/lists"
)

func (a *app) log() *cobra.Command {
	var format formatFlag
	var since string
	var days int
	var command *cobra.Command
	command = a.online(spec{
		use: "log", short: "List who in your organisation has claimed which record, as its admin",
		long: `It outlives a record's erasure, and is kept for 90 days unless you choose another period.
It lacks reads under direct grants, which need no claim, and reads of copies.`,
		examples: []string{"maskledger --profile admin.yaml log --since 2026-11-01", "maskledger log --format fhir > claims.json", "maskledger log --keep-days 400"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		if err := format.apply(a); err != nil {
			return err
		}
		if command.Flags().Changed("keep-days") {
			if err := c.Admin().SetLogDays(ctx, days); err != nil {
				return err
			}
			return result(a, map[string]int{"days": days}, func() { a.printf("The log is kept for %s.", count(days, "day")) })
		}
		from, err := time.ParseInLocation(time.DateOnly, cmp.Or(since, "1970-01-02"), time.Local)
		if err != nil {
			return usagef("--since is a date such as 2026-01-31, and not %.40q", since)
		}
		return a.printLog(ctx, c.Admin(), from, format)
	})
	format.addTo(command)
	command.Flags().StringVar(&since, "since", "", "only claims on or after this `DATE`")
	command.Flags().IntVar(&days, "keep-days", 0, "keep the log for so many `DAYS` from now on, and purge what is older")
	command.MarkFlagsMutuallyExclusive("since", "keep-days")
	return command
}

func (a *app) printLog(ctx context.Context, admin *client.Admin, since time.Time, format formatFlag) error {
	claims := []client.LoggedClaim{}
	if err := admin.Log(ctx, since, func(claim client.LoggedClaim) { claims = append(claims, claim) }); err != nil {
		return err
	}
	days, err := admin.LogDays(ctx)
	if err != nil {
		return err
	}
	if since.Before(time.Now().AddDate(0, 0, -days)) {
		a.notef("The log goes back %s at most.", count(days, "day"))
	}
	if format == "fhir" {
		return printJSON(a, fhir.Log(claims))
	}
	return result(a, claims, func() {
		a.table(append([][]string{{"TIME", "MEMBER", "TEAM", "RECORD"}}, lists.Map(claims, func(c client.LoggedClaim) []string {
			return []string{when(c.Time), c.Member, cmp.Or(c.Team, map[bool]string{true: "(a ticket)", false: "-"}[c.Ticket]), c.Record.String()}
		})...))
	})
}
