package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) contact() *cobra.Command {
	return a.parent("contact", "Join a patient and a provider, under the provider's own patient number", a.offer(), a.accept(), a.listContacts(), a.endContact())
}

func (a *app) offer() *cobra.Command {
	var p patientFlags
	var offer client.Offer
	var until untilFlag
	var address, picture string
	command := a.command(spec{
		use: "offer --patient NUMBER --name TEXT --born DATE", short: "Make the link by which a patient connects to you, and print it",
		long: `Hand it to that patient alone. Whoever first accepts it gets all that you deliver under
the number. It takes the birth date too, which stops a slip and not a thief. With
--url it opens the page of your organisation's relay, and invites a new patient there.`,
		examples: []string{`maskledger contact offer --patient 4711 --name "Ada Example" --born 1961-06-15 --url https://relay.example.org --qr offer.png`},
	}, a.atDesk(&p, func(ctx context.Context, _ *user, desk *client.Desk, _ []string) (err error) {
		if address != "" {
			if address, err = relayAddress(address); err != nil {
				return err
			}
		}
		if picture != "" {
			if err := refuseExisting(picture, false); err != nil {
				return err
			}
		}
		offer.Number, offer.Until = p.number, until.Time
		links, err := desk.Offer(ctx, address, offer)
		if err != nil {
			return hintOn(err, ledger.ErrExists, "if the number is right, --replace ends that and makes a new offer")
		}
		if err := result(a, map[string]string{"patient": p.number, "link": links[0]}, func() { a.printf("%s", links[0]) }); err != nil || picture == "" {
			return err
		}
		return writeQR(picture, links[0])
	}))
	flags := command.Flags()
	p.addFlags(flags)
	flags.StringVar(&offer.Name, "name", "", "the patient's name, as `TEXT` that they see before they accept")
	flags.StringVar(&offer.Born, "born", "", "their birth `DATE`, such as 1961-06-15")
	flags.StringVar(&address, "url", "", "your relay's `URL`, as patients reach it")
	flags.Var(&until, "until", "when the link ends: a date, a time or a duration (default 30d)")
	flags.BoolVar(&offer.Replace, "replace", false, "end the contact or the offer that the number has")
	flags.StringVar(&picture, "qr", "", "also write the link as a QR code, to a new PNG `FILE`")
	return require(require(require(command, "patient"), "name"), "born")
}

func (a *app) accept() *cobra.Command {
	var born string
	command := a.command(spec{
		use: "accept LINK --born DATE", short: "Connect to the provider that gave you a link", min: 1, max: 1,
		long:     "LINK is the link, or a file that holds it. The provider can then deliver records to you\nand ask for others. It reads only those that you grant.",
		examples: []string{"maskledger contact accept offer.txt --born 1961-06-15"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) (err error) {
		link := args[0]
		if !strings.Contains(strings.ToUpper(link), "MASKLEDGER-OFFER") && !strings.Contains(link, "://") {
			if link, err = text.ReadFile(link, 1<<20); err != nil {
				return fmt.Errorf("LINK is neither an offer nor a file that holds one: %w", err)
			}
		}
		contact, err := u.owner.Accept(ctx, link, born)
		if err != nil {
			return err
		}
		return result(a, contact, func() {
			a.printf("Connected to %s, which knows you as %q, number %s.", senderOf(contact.Provider, u.OrganisationNames()), contact.Name, contact.Number)
		})
	}))
	command.Flags().StringVar(&born, "born", "", "your birth `DATE`, such as 1961-06-15")
	return require(command, "born")
}

func (a *app) listContacts() *cobra.Command {
	var p patientFlags
	command := a.command(spec{
		use: "ls", short: "List your providers, and as a provider your patients", examples: []string{"maskledger contact ls", "maskledger contact ls --team cardiology --patient 4711"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		contacts := []client.Contact{}
		if !p.given() {
			if _, err := u.owner.Records(ctx); err != nil {
				return err
			}
			a.topUp(ctx, u)
			contacts = u.owner.KnownContacts()
		}
		patients, err := patientsOf(ctx, u, &p)
		if err != nil {
			return err
		}
		contacts = append(contacts, patients...)
		return result(a, contacts, func() { a.printContacts(contacts, u.OrganisationNames()) })
	}))
	p.addFlags(command.Flags())
	return command
}

func patientsOf(ctx context.Context, u *user, p *patientFlags) ([]client.Contact, error) {
	desk, err := p.desk(ctx, u)
	if ledger.CodeOf(err) == ledger.ErrForbidden && !p.given() { // a patient's identity, which a relay lends
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if !p.flags.Changed("patient") {
		return desk.Contacts(ctx)
	}
	contact, err := desk.Contact(ctx, p.number)
	return []client.Contact{contact}, err
}

func (a *app) printContacts(contacts []client.Contact, names map[string]string) {
	if len(contacts) == 0 {
		a.notef("This key has no contacts.")
		return
	}
	a.table(append([][]string{{"PROVIDER", "NUMBER", "STATE", "NAME"}}, lists.Map(contacts, func(c client.Contact) []string {
		return []string{senderOf(c.Provider, names), c.Number, stateOfContact(c), cmp.Or(text.Clip(c.Name, nameWidth), "-")}
	})...))
}

func stateOfContact(c client.Contact) string {
	day := func(t time.Time) string { return t.Local().Format(time.DateOnly) }
	switch {
	case c.State == client.ContactOffered:
		return "offered until " + day(c.Until)
	case c.State == client.ContactConnected && c.Stock > 0:
		return fmt.Sprintf("connected since %s, with room for %d records", day(c.Since), c.Stock)
	case c.State == client.ContactConnected:
		return "connected since " + day(c.Since)
	}
	return string(c.State)
}

// topUp follows a listing, which is worth having without it.
func (a *app) topUp(ctx context.Context, u *user) {
	if err := u.owner.TopUp(ctx); err != nil && ctx.Err() == nil {
		a.notef("warning: a contact may soon be unable to deliver, since its stock of addresses was not topped up: %v", err)
	}
	changed, err := u.owner.ApplyRules(ctx)
	if len(changed) > 0 {
		a.notef("Your rules have changed %s just now.", count(len(changed), "grant"))
	}
	if err != nil && ctx.Err() == nil {
		a.notef("warning: some of what your rules cover is not granted: %v", err)
	}
}

func (a *app) endContact() *cobra.Command {
	var p patientFlags
	var number string
	command := a.command(spec{
		use: "end NAME | --patient NUMBER", short: "End a contact, or withdraw an offer", max: 1,
		long:     "What was delivered stays the patient's, and grants stay until they are revoked or run out.",
		examples: []string{"maskledger contact end HospitalBMSP", "maskledger contact end --patient 4711"},
	}, a.orAtDesk(&p, func(ctx context.Context, _ *user, desk *client.Desk, args []string) error {
		if len(args) > 0 || number != "" {
			return usagef("a patient names a provider, and a provider passes --patient: not both")
		}
		if err := desk.End(ctx, p.number); err != nil {
			return err
		}
		return result(a, map[string]string{"ended": p.number}, func() { a.printf("Ended the contact of patient %s.", p.number) })
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		if len(args) == 0 {
			return usagef("name the provider, or as a provider pass --patient NUMBER")
		}
		provider, err := u.ResolveProvider(ctx, args[0])
		if err == nil {
			err = u.owner.EndContact(ctx, provider, number)
		}
		if errors.Is(err, client.ErrNoContact) {
			return hintedError{err, `"maskledger contact ls" has their whole names`}
		} else if err != nil {
			return err
		}
		return result(a, map[string]string{"ended": provider}, func() { a.printf("Ended the contact with %s. Your grants to it stay as they are.", provider) })
	})))
	p.addFlags(command.Flags())
	command.Flags().StringVar(&number, "number", "", "end only the one under this `NUMBER`, if the provider knows you by several")
	return command
}
