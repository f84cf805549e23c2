package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/fhir"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) history() *cobra.Command {
	var format formatFlag
	var all bool
	command := a.command(spec{
		use: "history (RECORD | --all)", short: "List a record's requests, grants, renewals, revocations, claims and reported reads", max: 1,
		long:     "Every claim of a standing grant's key is listed. Under a direct grant, a read is\nlisted only if the provider's software reported it.",
		examples: []string{"maskledger history 7c1f", "maskledger history --all", "maskledger history 7c1f --format fhir > consent.json"},
	}, func(ctx context.Context, args []string) error {
		if all == (len(args) > 0) {
			return usagef("name a record, or pass --all")
		}
		if err := format.apply(a); err != nil {
			return err
		}
		if all {
			return a.asUser(func(ctx context.Context, u *user, _ []string) error { return a.wholeHistory(ctx, u, format) })(ctx, args)
		}
		return a.onRecord(func(ctx context.Context, u *user, id ledger.ID) error { return a.historyOf(ctx, u, id, format) })(ctx, args)
	})
	format.addTo(command)
	command.Flags().BoolVar(&all, "all", false, "say who can see what, and who has looked, for all your records")
	return command
}

type formatFlag string

func (f *formatFlag) addTo(command *cobra.Command) {
	command.Flags().StringVar((*string)(f), "format", "text", "the `FORMAT`: text, json, or fhir for an R4 Bundle")
}

func (f *formatFlag) apply(a *app) error {
	if *f != "text" && *f != "json" && *f != "fhir" {
		return usagef("--format is text, json or fhir, not %.20q", string(*f))
	}
	a.json = a.json || *f == "json"
	return nil
}

func (a *app) historyOf(ctx context.Context, u *user, id ledger.ID, format formatFlag) error {
	events, err := u.owner.History(ctx, id)
	if err != nil {
		return err
	}
	if format != "fhir" {
		return result(a, events, func() { a.printHistory(events) })
	}
	record, err := u.owner.Record(ctx, id)
	if err != nil {
		return err
	}
	return printJSON(a, fhir.History(record, events))
}

func (a *app) wholeHistory(ctx context.Context, u *user, format formatFlag) error {
	overview, err := u.owner.Overview(ctx)
	if err != nil {
		return err
	}
	if format == "fhir" {
		return printJSON(a, fhir.Overview(overview, nil))
	}
	titles := map[ledger.ID]string{}
	for _, record := range overview.Records {
		titles[record.ID] = text.Clip(record.About.Title, nameWidth)
	}
	for _, ticket := range overview.Tickets {
		titles[ticket.ID] = strings.TrimSuffix(fmt.Sprintf("%s: %s", ticket.Kind, text.Clip(ticket.Name, nameWidth)), ": ")
	}
	return result(a, overview, func() {
		for _, ticket := range overview.Tickets {
			if ticket.Kind == client.RecoveryTicket {
				a.printf("the holder of ticket %s (%s) can ask for %s; %s", ticket.ID.Short(), titles[ticket.ID], scopeOfTicket(ticket), stateOfTicket(ticket))
			}
		}
		if len(overview.Audience) == 0 {
			a.notef("Nobody has a grant of your records, and their histories list no claim or read.")
		}
		for _, audience := range overview.Audience {
			a.printAudience(audience, titles, u.OrganisationNames())
		}
	})
}

func (a *app) printAudience(audience client.Audience, titles map[ledger.ID]string, names map[string]string) {
	if id, isTicket := wire.TicketID(audience.Provider); isTicket {
		a.printf("the holder of ticket %s (%s)", id.Short(), cmp.Or(titles[id], "ended"))
	} else {
		a.printf("%s", senderOf(audience.Provider, names))
	}
	var rows [][]string
	add := func(label, first, second string) { rows = append(rows, []string{"  " + label, first, second}) }
	if len(audience.Members) > 0 {
		a.printf("  a team of %s", strings.Join(audience.Members, ", "))
	}
	for _, rule := range audience.Rules {
		add("rule", rule.ID.Short(), describeRule(rule)+"; "+stateOfRule(rule))
	}
	for _, id := range audience.Readable {
		add("can read", id.Short(), titles[id])
	}
	for _, id := range audience.ThroughTeams {
		add("can read through a team", id.Short(), titles[id])
	}
	for _, look := range audience.Looks {
		reason := strings.TrimSuffix(fmt.Sprintf(" for %q", look.Purpose), ` for ""`)
		add(look.Kind, look.Record.Short(), fmt.Sprintf("at %s, by %s%s: %s", when(look.Time), cmp.Or(look.Member, look.Provider), reason, titles[look.Record]))
	}
	a.table(rows)
}

func (a *app) printHistory(events []client.Event) {
	if len(events) == 0 {
		a.notef("Nobody has asked for this record, or been granted it.")
		return
	}
	rows := [][]string{{"TIME", "EVENT", "PROVIDER", "EPOCH", "TRANSACTION", "DETAIL"}}
	for _, e := range events {
		detail := cmp.Or(e.Purpose, string(e.Grant))
		if !e.Until.IsZero() {
			detail += ", until " + when(e.Until)
		} else if e.Member != "" {
			detail = strings.TrimSuffix("by "+e.Member+": "+detail, ": ")
		}
		if e.Rule != (ledger.ID{}) {
			detail = strings.TrimPrefix(detail+", under rule "+e.Rule.Short(), ", ")
		}
		rows = append(rows, []string{when(e.Time), e.Kind, e.Provider, fmt.Sprint(e.Epoch), e.Transaction, detail})
	}
	a.table(rows)
}
