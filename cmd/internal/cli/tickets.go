package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	relayed "github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) ticket() *cobra.Command {
	return a.parent("ticket", "Give access to whoever holds a secret: a link, an emergency card, or a way to recover your key",
		a.createTicket(), a.listTickets(), a.showTicket(), a.addToTicket(), a.refuseTicket(), a.endTicket(), a.openTicket())
}

type ticketFlags struct {
	client.TicketTerms
	until                    untilFlag
	wanted                   search
	all, emergency, recovery bool
	wait                     string
}

func (f *ticketFlags) terms(records []string) (_ client.TicketTerms, err error) {
	t := f.TicketTerms
	t.Kind, t.Until, t.Kinds, t.Since = client.LinkTicket, f.until.Time, f.wanted.kinds, f.wanted.since
	t.ByRule = f.all || len(t.Kinds) > 0 || t.Since != ""
	switch {
	case f.recovery && (t.ByRule || len(records) > 0 || f.emergency):
		return t, usagef("a recovery ticket gives your key, and so takes no records, --kind, --since, --all or --emergency")
	case f.recovery:
		wait, err := text.ParseDuration(cmp.Or(f.wait, "7d"))
		if err != nil || wait < 5*time.Second {
			return t, usagef("--wait is a length of time from 5s on, such as 7d")
		}
		t.Kind, t.Wait = client.RecoveryTicket, ledger.Duration(wait)
		return t, nil
	case f.wait != "":
		return t, usagef("--wait needs --recovery")
	case t.ByRule == (len(records) > 0):
		return t, usagef("name the records, or else pass --kind, --since or --all")
	case t.Until.IsZero():
		return t, usagef("a ticket needs --until DATE")
	case f.emergency:
		t.Kind = client.EmergencyTicket
	}
	return t, f.wanted.check()
}

var ticketTerms = map[client.TicketKind]string{
	client.LinkTicket:      "Whoever has this ticket can read those records, and keep copies. It is as safe as the place where it is kept.",
	client.EmergencyTicket: `It opens for a member of any organisation's team "emergency" who gives a reason. An admin can join that team, so look at "maskledger ticket ls".`,
	client.RecoveryTicket:  `Unless you refuse in time, whoever has this ticket gets your key, and can then read, share and erase everything. "maskledger ticket ls" shows a request. Only a relay's page can have you told by mail.`,
}

const urlUsage = "print it as a link to the relay at this `URL`"

func (a *app) createTicket() *cobra.Command {
	var f ticketFlags
	var address string
	command := a.command(spec{
		use: "create (RECORD... --until DATE | --recovery)", short: "Make a ticket, and print it", max: -1,
		long: "It needs stewards. With --kind, --since or --all it goes by rule, and covers new records too.\nYour history lists each use. " + copyTerms,
		examples: []string{
			"maskledger ticket create 7c1f --until 30d --name 'Second opinion' --url https://relay.example.org",
			"maskledger ticket create --kind summary,lab --until 365d --emergency", "maskledger ticket create --recovery --wait 7d",
		},
	}, func(ctx context.Context, args []string) error {
		terms, err := f.terms(args)
		if err == nil && address != "" {
			address, err = relayAddress(address)
		}
		if err != nil {
			return err
		}
		return a.asUser(func(ctx context.Context, u *user, args []string) error {
			return a.issueTicket(ctx, u, terms, args, address)
		})(ctx, args)
	})
	flags := command.Flags()
	flags.Var(&f.until, "until", untilUsage)
	flags.StringVar(&f.Name, "name", "", "a `NAME` for it, which only you see")
	flags.StringVar(&address, "url", "", urlUsage)
	flags.BoolVar(&f.all, "all", false, "cover every record, and those still to come")
	flags.BoolVar(&f.emergency, "emergency", false, `open only for members of a team "emergency", who give a reason`)
	flags.BoolVar(&f.recovery, "recovery", false, "give your key, after a wait in which you can refuse")
	flags.StringVar(&f.wait, "wait", "", "that `DURATION` (default 7d)")
	f.wanted.addFlags(flags)
	return command
}

func (a *app) issueTicket(ctx context.Context, u *user, terms client.TicketTerms, args []string, address string) (err error) {
	var chosen selection
	if len(args) > 0 {
		if chosen, err = u.choose(ctx, args, client.OwnRecords); err != nil {
			return err
		}
	}
	issued, err := u.owner.CreateTicket(ctx, terms, chosen.records.IDs())
	if err != nil && issued.Secret != "" {
		return hintedError{err, fmt.Sprintf("it was made in part; to start afresh, run: maskledger ticket end %s", issued.ID.Short())}
	} else if err != nil {
		return err
	}
	defer a.notef("%s", ticketTerms[terms.Kind])
	if terms.Kind == client.RecoveryTicket && time.Duration(terms.Wait) < 24*time.Hour {
		a.notef("warning: a wait of %s leaves you hardly any time to refuse", span(time.Duration(terms.Wait)))
	}
	return a.printTicket(issued, address)
}

func (a *app) printTicket(issued client.IssuedTicket, address string) error {
	if address != "" {
		issued.Secret = fmt.Sprintf("%s/#ticket=%s&roots=%s", address, issued.Secret, relayed.Fingerprint(a.connection.Config().Trust))
	}
	return result(a, issued, func() { a.printf("%s", issued.Secret) })
}

func (a *app) showTicket() *cobra.Command {
	var address string
	command := a.command(spec{use: "show ID", short: "Print a ticket again", min: 1, max: 1, examples: []string{"maskledger ticket show 7c1f"}},
		a.asUser(func(ctx context.Context, u *user, args []string) (err error) {
			if address != "" {
				if address, err = relayAddress(address); err != nil {
					return err
				}
			}
			issued, err := u.owner.ShowTicket(ctx, args[0])
			if err != nil {
				return hintOnTickets(err)
			}
			return a.printTicket(issued, address)
		}))
	command.Flags().StringVar(&address, "url", "", urlUsage)
	return command
}

func hintOnTickets(err error) error {
	return hintOn(err, ledger.ErrNotFound, `"maskledger ticket ls" lists them`)
}

func (a *app) addToTicket() *cobra.Command {
	return a.command(spec{
		use: "add ID RECORD...", short: "Add records to a ticket whose records were chosen", min: 2, max: -1,
		long: `To take one out: maskledger revoke RECORD --to ticket:ID, with the whole ID.`, examples: []string{"maskledger ticket add 7c1f results.pdf"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		chosen, err := u.choose(ctx, args[1:], client.OwnRecords)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := u.owner.AddToTicket(ctx, args[0], chosen.records.IDs()); err != nil {
			return hintOnTickets(err)
		}
		return result(a, chosen.records.IDs(), func() { a.printf("Added %s.", count(len(chosen.records), "record")) })
	}))
}

func (a *app) listTickets() *cobra.Command {
	return a.command(spec{
		use: "ls", short: "List your tickets, with each use and any request for your key", examples: []string{"maskledger ticket ls"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		tickets, err := u.owner.Tickets(ctx)
		if err != nil {
			return err
		}
		return result(a, tickets, func() {
			if len(tickets) == 0 {
				a.notef("This key has no tickets.")
				return
			}
			a.table(append([][]string{{"ID", "KIND", "COVERS", "UNTIL", "STATE", "NAME"}}, lists.Map(tickets, func(t client.Ticket) []string {
				return []string{t.ID.String(), string(t.Kind), scopeOfTicket(t), when(t.Until), stateOfTicket(t), cmp.Or(t.Name, "-")}
			})...))
			for _, ticket := range tickets {
				for _, use := range ticket.Uses {
					a.printf("%s  %s", ticket.ID, describeUse(use))
				}
			}
		})
	}))
}

func scopeOfTicket(t client.Ticket) string {
	switch {
	case t.Kind == client.RecoveryTicket:
		return "your key, after " + span(time.Duration(t.Wait))
	case !t.ByRule:
		return "chosen records"
	}
	return describeFilter(t.Kinds, t.Since)
}

func stateOfTicket(t client.Ticket) string {
	used := "used " + count(len(t.Uses), "time")
	switch {
	case t.Restored:
		return "back after a restore; run: maskledger end-again"
	case time.Now().After(t.Until):
		return "expired; " + used
	case t.Request == nil:
		return used
	case t.Request.Stage == wire.Waiting:
		return fmt.Sprintf("requested at %s through %s, and waiting until %s; %s", when(t.Request.Asked), t.Request.Member, when(t.Request.Opens), used)
	}
	return fmt.Sprintf("requested at %s through %s, and %s; %s", when(t.Request.Asked), t.Request.Member, t.Request.Stage, used)
}

func describeUse(use client.TicketUse) string {
	return strings.TrimSuffix(fmt.Sprintf("used at %s through %s, for %s: %s", when(use.Time), use.Member, count(use.Records, "record"), use.Reason), ": ")
}

// ticketWarnings are what an owner must not miss.
func ticketWarnings(ctx context.Context, owner *client.Owner) (lines []string, _ error) {
	if !owner.HasTickets() {
		return nil, nil
	}
	tickets, err := owner.Tickets(ctx)
	for _, t := range tickets {
		id := t.ID.Short()
		if t.Restored {
			lines = append(lines, fmt.Sprintf("ticket %s, which you ended, is back, as after a restore from a backup; run: maskledger end-again", id))
		}
		switch {
		case t.Kind == client.RecoveryTicket && len(t.Uses) > 0:
			lines = append(lines, fmt.Sprintf("your key was claimed with ticket %s at %s; to replace it, run: maskledger rekey --to FILE", id, when(t.Uses[0].Time)))
		case t.Request != nil && (t.Request.Stage == wire.Waiting || t.Request.Stage == wire.Claimable):
			lines = append(lines, fmt.Sprintf("someone has asked for your key, and can have it from %s; to stop that, run: maskledger ticket refuse %s", when(t.Request.Opens), id))
		case t.Kind == client.EmergencyTicket && len(t.Uses) > 0 && time.Since(t.Uses[0].Time) < 30*24*time.Hour:
			lines = append(lines, fmt.Sprintf("emergency card %s was %s", id, describeUse(t.Uses[0])))
		}
	}
	return lines, err
}

func (a *app) refuseTicket() *cobra.Command {
	return a.command(spec{
		use: "refuse ID", short: "Refuse the request for your key that was made with a recovery ticket", min: 1, max: 1,
		long: `Its holder can ask again, and must then wait again. "ticket end" stops that too.`, examples: []string{"maskledger ticket refuse 7c1f"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		if err := u.owner.RefuseRecovery(ctx, args[0]); err != nil {
			return hintOnTickets(err)
		}
		warnings, err := ticketWarnings(ctx, u.owner)
		for _, warning := range warnings {
			a.notef("warning: %s", warning)
		}
		return cmp.Or(result(a, map[string]string{"refused": args[0]}, func() { a.printf("Refused the request.") }), err)
	}))
}

func (a *app) endTicket() *cobra.Command {
	return a.command(spec{
		use: "end ID", short: "End a ticket", min: 1, max: 1,
		long:     "One transaction ends it. Its name goes with it, and its uses stay in the records' histories.\n" + claimedKeys + " " + copyTerms,
		examples: []string{"maskledger ticket end 7c1f"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		ending, err := u.owner.EndRule(ctx, args[0], func() { a.notef("%s %s", claimedKeys, copyTerms) })
		if ending.Still == nil {
			return hintOnTickets(err)
		}
		if ending.KeyClaimed {
			a.notef("warning: your key was claimed with it, and still works for its holder; to replace it, run: maskledger rekey --to FILE")
		}
		return cmp.Or(result(a, ending, func() { a.printf("The ticket has ended.") }), err)
	}))
}
