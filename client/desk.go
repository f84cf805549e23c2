package client

import (
	"cmp"
	"context"
	"math"
	"strings"

	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type (
	// An Offer is a patient's Number, Name and when they were Born, with Until when its link works, and whether to Replace a contact.
	Offer = contacts.Offer
	// DeliverOptions say in which Pool, whether Inline, which record the file Replaces, and for a check, when the patient was Born and Since when they are connected.
	DeliverOptions = contacts.Options
	// A Delivery is a record that a desk has sent.
	Delivery = contacts.Delivery
)

// A Desk deals with patients by a provider's or a team's own numbers for them. A number is SYSTEM|VALUE or a bare value, and
// those are different. All that it knows is on the ledger, under the provider's or the team's seed, so any number of programs may share one.
type Desk struct {
	provider *Provider
	name     string
	contacts *contacts.Desk
	claimed  claimed
}

// Desk returns the provider's own, or with a name that of one of its teams.
func (p *Provider) Desk(ctx context.Context, team string) (_ *Desk, err error) {
	if p.c.caller.Borrowed {
		return nil, ledger.ErrForbidden.Errorf("a desk needs a Fabric identity of your own, and a relay only lends one")
	}
	d, seed := &Desk{provider: p, name: p.Name()}, p.consent.Seed
	if team != "" {
		d.name = p.c.Admin().ours(team)
		if seed, err = p.consent.TeamSeed(ctx, d.name); err != nil {
			return nil, err
		}
	}
	d.contacts, err = contacts.NewDesk(ctx, p.c.store, d.name, seed)
	return d, err
}

// Name returns the provider's or the team's.
func (d *Desk) Name() string { return d.name }

// Offer returns a link for each offer, to hand to that patient alone. With a relay's URL the link opens the page there, and
// without one it is a bare token for the command. The same offer, made again while it is open, gives the same link.
func (d *Desk) Offer(ctx context.Context, relayURL string, offers ...Offer) (links []string, err error) {
	if d.name == d.provider.Name() { // under another key, nobody would find the contact again
		if err := d.provider.requireRegistered(ctx); err != nil {
			return nil, err
		}
	}
	links, err = d.contacts.Offer(ctx, offers)
	for at := 0; at < len(links) && relayURL != ""; at++ {
		links[at] = strings.TrimRight(relayURL, "/") + "/#offer=" + links[at]
	}
	return links, err
}

// Contact returns a number's latest.
func (d *Desk) Contact(ctx context.Context, number string) (Contact, error) {
	return d.contacts.Contact(ctx, number)
}

// Contacts returns each number's latest, in the order of their first offers.
func (d *Desk) Contacts(ctx context.Context) ([]Contact, error) { return d.Recent(ctx, math.MaxInt) }

// Recent is Contacts for at most so many, of those that last had an offer or a low stock. It takes no longer at a large desk.
func (d *Desk) Recent(ctx context.Context, most int) ([]Contact, error) {
	return d.contacts.Contacts(ctx, max(0, most))
}

// End ends a number's contact, or withdraws its offer. What the patient shared is then no longer under the number. It is safe to repeat.
func (d *Desk) End(ctx context.Context, number string) error { return d.contacts.End(ctx, number) }

// Deliver stores files for a patient, who need not be online, and tells done of each in turn. It returns an error only if it tried none.
// It may open a file more than once. It is safe to repeat, on any machine and at the same time: a file of the same name and content is stored once.
func (d *Desk) Deliver(ctx context.Context, number string, files []File, options DeliverOptions, done func(at int, stored Stored)) error {
	options.Pool = cmp.Or(options.Pool, DefaultPool)
	return d.contacts.Deliver(ctx, number, files, options, done)
}

// Deliveries returns all that was sent under a number, oldest first.
func (d *Desk) Deliveries(ctx context.Context, number string) ([]Delivery, error) {
	return d.contacts.Deliveries(ctx, number)
}

// Retract says that a delivery was sent in error. This software then no longer opens or shares it, but the
// patient still holds its key, and may have read it. It is safe to repeat, and works after the contact has ended.
func (d *Desk) Retract(ctx context.Context, number string, id ledger.ID) error {
	return d.contacts.Retract(ctx, number, id)
}

// Ask puts a question to a patient, who picks the records that fit it. It returns the question's ID, or that of the same one if it is open.
func (d *Desk) Ask(ctx context.Context, number string, ask Ask) (ledger.ID, error) {
	if err := d.provider.consent.KeepRegistered(ctx); err != nil { // so that the answer can be a rule
		return ledger.ID{}, err
	}
	return d.contacts.Ask(ctx, number, ask)
}

// Questions returns the last 16 that were put to a patient, oldest first.
func (d *Desk) Questions(ctx context.Context, number string) ([]Question, error) {
	return d.contacts.Questions(ctx, number)
}

// Withdraw takes back every open question to a patient.
func (d *Desk) Withdraw(ctx context.Context, number string) error {
	return d.contacts.Withdraw(ctx, number)
}

func (d *Desk) isOurs(s Shared) bool { return s.Provider == d.name && s.Info != nil }

// numberOf returns "" for a grant that is under none.
func (d *Desk) numberOf(ctx context.Context, id ledger.ID, filings []sealed.Filing) (string, error) {
	for _, filing := range filings[:min(len(filings), 4)] {
		_, isFiled, err := d.contacts.Filed(ctx, filing.Number)
		if code := ledger.CodeOf(err); code == ledger.ErrNotFound || code == ledger.ErrInvalid {
			continue
		} else if err != nil {
			return "", err
		}
		if isFiled(id, filings) {
			return filing.Number, nil
		}
	}
	return "", nil
}
