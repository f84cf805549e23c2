package cli

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// patientFlags name a patient as a provider or its team knows them.
type patientFlags struct {
	number, team string
	flags        *pflag.FlagSet
}

func (p *patientFlags) addFlags(flags *pflag.FlagSet) {
	p.flags = flags
	flags.StringVar(&p.number, "patient", "", "your own `NUMBER` for a patient: SYSTEM|VALUE, or a bare value")
	flags.StringVar(&p.team, "team", "", "act for the team of this `NAME`, whose patients are not your own")
}

// given is true of an empty number too, which a script's unset variable must not turn into "everyone".
func (p *patientFlags) given() bool { return p.flags.Changed("patient") || p.flags.Changed("team") }

func (p *patientFlags) desk(ctx context.Context, u *user) (*client.Desk, error) {
	if p.flags.Changed("team") && strings.TrimSpace(p.team) == "" {
		return nil, usagef("--team needs a name")
	}
	return u.provider.Desk(ctx, strings.TrimSpace(p.team))
}

// A deskWork is a command's work for the patient of its flags.
type deskWork func(ctx context.Context, u *user, desk *client.Desk, args []string) error

func (a *app) atDesk(p *patientFlags, run deskWork) func(context.Context, []string) error {
	return a.asUser(func(ctx context.Context, u *user, args []string) error {
		if !p.flags.Changed("patient") {
			return usagef("--team goes with --patient NUMBER")
		}
		desk, err := p.desk(ctx, u)
		if err == nil {
			err = run(ctx, u, desk, args)
		}
		if errors.Is(err, client.ErrNoContact) {
			return hintedError{err, `check --team, and see "maskledger contact ls"; "maskledger contact offer" makes a contact`}
		}
		return hintOnRegistering(err)
	})
}

// orAtDesk is for a command that does another thing when it is given a patient.
func (a *app) orAtDesk(p *patientFlags, withPatient deskWork, without func(context.Context, []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		if p.given() {
			return a.atDesk(p, withPatient)(ctx, args)
		}
		return without(ctx, args)
	}
}

func (a *app) deliver(ctx context.Context, desk *client.Desk, number string, s *storing, replaces string, paths []string) (err error) {
	defer s.discard()
	options := client.DeliverOptions{Pool: s.Pool, Inline: s.Inline}
	if replaces != "" {
		if options.Replaces, err = deliveredAs(ctx, desk, number, replaces); err != nil {
			return err
		}
	}
	inputs, err := s.gather(ctx, a, paths)
	if err != nil {
		return err
	}
	s.warn(a)
	out := newPutReport(a, inputs, len(paths) == 1 && inputs[0].path == paths[0])
	if err := desk.Deliver(ctx, number, filesOf(inputs), options, func(_ int, stored client.Stored) { out.next(stored) }); err != nil {
		return err
	}
	return out.end("Delivered before, and not again: %s.")
}

// deliveredAs completes the first digits of a delivery's ID.
func deliveredAs(ctx context.Context, desk *client.Desk, number, prefix string) (ledger.ID, error) {
	if !idPrefix.MatchString(strings.TrimSpace(prefix)) {
		return ledger.ID{}, notAnID(prefix)
	}
	deliveries, err := desk.Deliveries(ctx, number)
	if err != nil {
		return ledger.ID{}, err
	}
	var found []ledger.ID
	for _, delivery := range deliveries {
		if strings.HasPrefix(delivery.ID.String(), strings.ToLower(strings.TrimSpace(prefix))) {
			found = append(found, delivery.ID)
		}
	}
	if len(found) == 0 {
		return ledger.ID{}, ledger.ErrNotFound.Errorf("no record %s was delivered to patient %q", prefix, number)
	}
	if len(found) > 1 {
		return ledger.ID{}, usagef("the IDs of %d deliveries start with %s: give more digits", len(found), prefix)
	}
	return found[0], nil
}

func (a *app) retract() *cobra.Command {
	var p patientFlags
	const limits = "The patient still holds its key, and they or those they shared it with may have read it."
	command := a.command(spec{
		use: "retract ID --patient NUMBER", short: "Say that a record which you delivered was sent in error", min: 1, max: 1,
		long:     "This software then no longer opens or shares it, and offers the patient to erase it.\n" + limits,
		examples: []string{"maskledger retract 7c1f --patient 4711"},
	}, a.atDesk(&p, func(ctx context.Context, _ *user, desk *client.Desk, args []string) error {
		id, err := deliveredAs(ctx, desk, p.number, args[0])
		if err == nil {
			err = desk.Retract(ctx, p.number, id)
		}
		if err != nil {
			return err
		}
		a.notef(limits)
		return result(a, map[string]string{"retracted": id.String()}, func() { a.printf("Retracted %s.", id.Short()) })
	}))
	p.addFlags(command.Flags())
	return require(command, "patient")
}

func (a *app) askPatient(ctx context.Context, desk *client.Desk, number string, ask client.Ask, withdraw bool) error {
	if withdraw {
		if err := desk.Withdraw(ctx, number); err != nil {
			return err
		}
		return result(a, map[string]string{"patient": number, "state": string(client.Withdrawn)}, func() { a.printf("No question to patient %s is open.", number) })
	}
	id, err := desk.Ask(ctx, number, ask)
	if err != nil {
		return err
	}
	return result(a, map[string]string{"patient": number, "question": id.String(), "state": string(client.Pending)}, func() {
		a.printf("Asked patient %s. \"maskledger ls --patient\" will list what they share.", number)
	})
}

// chartOf is what a desk has of one patient.
func chartOf(ctx context.Context, desk *client.Desk, number string) (list listing, err error) {
	shared, err := desk.Shared(ctx, number)
	if err != nil {
		return list, err
	}
	list.Records, list.Access = []client.Record{}, append([]client.Access{}, lists.Map(shared, func(s client.Shared) client.Access { return s.Access })...)
	if list.Deliveries, err = desk.Deliveries(ctx, number); err != nil {
		return list, err
	}
	list.Questions, err = desk.Questions(ctx, number)
	return list, err
}

func (a *app) printChart(list listing) {
	if len(list.Deliveries) > 0 {
		rows := [][]string{{"DELIVERED", "SENT", "SIZE", "DATE", "KIND", "TITLE", "NAME", "STATE"}}
		for _, d := range list.Deliveries {
			row := append([]string{d.ID.String(), when(d.Sent), size(d.Size)}, aboutCells(d.About, d.Name)...)
			rows = append(rows, append(row, text.Clip(d.Name, nameWidth), fateOf(d)))
		}
		a.table(rows)
	}
	if len(list.Questions) > 0 {
		a.table(append([][]string{{"ASKED", "STATE", "PURPOSE"}}, lists.Map(list.Questions, func(q client.Question) []string {
			return []string{when(q.Time), q.State, needOf(q.Ask)}
		})...))
	}
}

func fateOf(d client.Delivery) string {
	words := "delivered"
	switch {
	case d.Retracted:
		words = "retracted"
	case d.ReplacedBy != ledger.ID{}:
		words = "replaced by " + d.ReplacedBy.Short()
	}
	if d.Erased {
		words += ", and erased by the patient"
	}
	if d.Earlier {
		words += " (to an earlier contact)"
	}
	return words
}

func needOf(ask client.Ask) string {
	var limits []string
	if len(ask.Kinds) > 0 {
		limits = append(limits, strings.Join(ask.Kinds, ", "))
	}
	if ask.Since != "" {
		limits = append(limits, "since "+ask.Since)
	}
	if len(limits) == 0 {
		return ask.Purpose
	}
	return "[" + strings.Join(limits, "; ") + "] " + ask.Purpose
}

// sharedUnder chooses among the records that a number's contact has granted, and no others.
func sharedUnder(ctx context.Context, u *user, desk *client.Desk, number string, names []string) (selection, error) {
	shared, err := desk.Shared(ctx, number)
	if err != nil {
		return selection{}, err
	}
	if len(shared) == 0 {
		return selection{}, ledger.ErrNotGranted.Errorf("patient %q shares no record with %s now", number, desk.Name())
	}
	all := lists.Map(shared, func(s client.Shared) client.Chosen { return client.Chosen{ID: s.Record, Folder: "."} })
	if len(names) == 0 {
		return selection{records: all}, nil
	}
	s, err := u.choose(ctx, names, client.AlsoGranted)
	filed := lists.Set(client.Selection(all).IDs())
	for _, id := range s.records.IDs() {
		if !filed[id] {
			return selection{}, ledger.ErrNotGranted.Errorf("record %s is not one that patient %q shares", id.Short(), number)
		}
	}
	return s, err
}
