package rules

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A TicketKind says what a ticket's holder must do, besides hold it.
type TicketKind string

// The kinds of ticket.
const (
	Link      TicketKind = "link"
	Emergency TicketKind = "emergency"
	Recovery  TicketKind = "recovery"
)

// TicketTerms say what a ticket opens.
type TicketTerms struct {
	Name string     `json:"name,omitempty"` // only its owner sees this
	Kind TicketKind `json:"kind"`
	// ByRule covers the records of these Kinds, of care Since then, and those still to come. Otherwise they are chosen.
	ByRule bool            `json:"by_rule,omitempty"`
	Kinds  []string        `json:"kinds,omitempty"`
	Since  string          `json:"since,omitempty"`
	Until  time.Time       `json:"until,omitzero"` // a recovery with none lasts a hundred years
	Wait   ledger.Duration `json:"wait,omitempty"` // of a recovery: seven days if it is zero
}

// ticketLetter is what a rule's letter has for a ticket.
type ticketLetter struct {
	Name   string          `json:"name,omitempty"`
	Kind   TicketKind      `json:"kind"`
	ByRule bool            `json:"by_rule,omitempty"`
	Wait   ledger.Duration `json:"wait,omitempty"`
	Salt   ledger.Hash     `json:"salt"` // a restore frees counters, and must not bring back a secret
}

const (
	usualWait   = 7 * 24 * time.Hour
	leastWait   = 5 * time.Second
	maxNameSize = 200
)

func (t *TicketTerms) tidy() error {
	t.Name, t.Kind = strings.Join(strings.Fields(t.Name), " "), cmp.Or(t.Kind, Link)
	if t.Kind == Recovery {
		t.Wait = cmp.Or(t.Wait, ledger.Duration(usualWait))
	}
	if t.Kind == Recovery && t.Until.IsZero() {
		t.Until = time.Now().AddDate(100, 0, 0)
	}
	switch wait := time.Duration(t.Wait); {
	case t.Kind != Link && t.Kind != Emergency && t.Kind != Recovery:
		return ledger.ErrInvalid.Errorf("a ticket is a link, or for an emergency or a recovery, and not %.20q", t.Kind)
	case len(t.Name) > maxNameSize || !utf8.ValidString(t.Name):
		return ledger.ErrLimit.Errorf("a ticket's name is at most %d bytes of UTF-8", maxNameSize)
	case !t.ByRule && (len(t.Kinds) > 0 || t.Since != ""), t.ByRule && t.Kind == Recovery:
		return ledger.ErrInvalid.Errorf("only a ticket by rule has kinds and a first date, and a recovery is none")
	case t.Kind != Recovery && wait != 0:
		return ledger.ErrInvalid.Errorf("only a recovery has a wait")
	case t.Kind == Recovery && (wait < leastWait || wait > wire.MaxWait):
		return ledger.ErrLimit.Errorf("a recovery's wait is from 5 seconds to 366 days")
	case t.Kind == Recovery && !t.Until.After(time.Now().Add(wait)):
		return ledger.ErrInvalid.Errorf("this ticket would end before its wait could")
	}
	return nil
}

// AddTicket writes a ticket and issues it. It grants nothing yet but a recovery's own record, which holds the key file.
func (b *Book) AddTicket(ctx context.Context, terms TicketTerms) (consent.OwnTicket, error) {
	if err := terms.tidy(); err != nil {
		return consent.OwnTicket{}, err
	}
	rule := Rule{
		Terms: Terms{Kinds: terms.Kinds, Since: terms.Since, Until: terms.Until}, Made: time.Now().UTC().Truncate(time.Millisecond),
		ticket: &ticketLetter{terms.Name, terms.Kind, terms.ByRule, terms.Wait, ledger.Hash(crypto.NewSeed())},
	}
	if err := cmp.Or(rule.tidy(), b.consent.RequireTickets(ctx)); err != nil {
		return consent.OwnTicket{}, err
	}
	var keyFile []byte
	if terms.Kind == Recovery {
		keyFile = []byte(text.KeyToken.Encode(b.seed[:]) + "\n")
	}
	rule, err := b.write(ctx, rule, keyFile)
	if err != nil {
		return consent.OwnTicket{}, err
	}
	ticket := b.lastRead().ticketOf(rule)
	return ticket, b.consent.Issue(ctx, ticket)
}

func (s shelf) ticketOf(r Rule) consent.OwnTicket {
	return consent.OwnTicket{
		Keys: r.keys, Secret: consent.Secret{Seed: s.own.Sub("ticket", r.ticket.Salt.String()).Seed, ID: r.ID},
		Condition: r.warrant().Condition, Until: r.Until, ByRule: r.ticket.ByRule, Emergency: r.ticket.Kind == Emergency, Wait: time.Duration(r.ticket.Wait),
	}
}

// FindTicket returns the running ticket whose ID starts so.
func (b *Book) FindTicket(ctx context.Context, prefix string) (consent.OwnTicket, error) {
	rule, err := b.Find(ctx, prefix)
	switch {
	case err != nil:
		return consent.OwnTicket{}, err
	case rule.ticket == nil || rule.hasRunOut():
		return consent.OwnTicket{}, ledger.ErrNotFound.Errorf("%s is no ticket, or has ended", rule.ID.Short())
	}
	return b.lastRead().ticketOf(rule), nil
}

// CloseRecovery refuses a request that is running, so that no claim can race the erasure of its trace, and reports whether there was one.
// It does nothing for any other rule.
func (b *Book) CloseRecovery(ctx context.Context, r Rule) (wasClaimed bool, _ error) {
	if r.ticket == nil || r.ticket.Kind != Recovery {
		return false, nil
	}
	if err := b.consent.RefuseRecovery(ctx, b.lastRead().ticketOf(r)); err != nil && ledger.CodeOf(err) != ledger.ErrNotFound {
		return false, err
	}
	rows, _, err := b.rowsOf(ctx, []Rule{r})
	return err == nil && !rows[0].Claimed.IsZero(), err
}

// ownTicket is consent.Owner.Ticket. A letter is sealed and signed, so an earlier reading will do.
func (b *Book) ownTicket(ctx context.Context, id ledger.ID) (_ consent.OwnTicket, err error) {
	s, isIt := b.lastRead(), func(spot post.Spot) bool { return spot.ID == id }
	if !slices.ContainsFunc(s.spots, isIt) {
		if s, err = b.read(ctx, b.Caller.Majority()); err != nil {
			return consent.OwnTicket{}, err
		}
	}
	if at := slices.IndexFunc(s.rules, func(r Rule) bool { return r.ID == id && r.ticket != nil && !r.Restored }); at >= 0 {
		return s.ticketOf(s.rules[at]), nil
	}
	if at := slices.IndexFunc(s.spots, isIt); at >= 0 {
		return consent.OwnTicket{Keys: s.spots[at].Keys}, nil
	}
	return consent.OwnTicket{}, ledger.ErrNotFound.Errorf("this key has no ticket %s", id.Short())
}

// issueAll finishes the tickets that a crash left half made, and keeps each recovery's shares with stewards that are there.
func (b *Book) issueAll(ctx context.Context, s shelf) (failure error) {
	running := slices.DeleteFunc(slices.Clone(s.rules), func(r Rule) bool { return r.ticket == nil || !r.isRunning() })
	rows, _, err := b.rowsOf(ctx, running)
	for at, row := range rows {
		if row.Issued == nil || running[at].ticket.Kind == Recovery {
			failure = errors.Join(failure, b.consent.Issue(ctx, s.ticketOf(running[at])))
		}
	}
	return cmp.Or(err, failure)
}

// rowsOf returns each ticket's row on its own record, and how long its history is. One peer could hide a request.
func (b *Book) rowsOf(ctx context.Context, tickets []Rule) (rows []wire.Party, events []int, _ error) {
	views, err := b.consent.Catalogue.Views(ctx, b.Caller.Majority(), lists.Map(tickets, func(r Rule) owned.Keys { return r.keys }))
	for at, v := range views {
		rows, events = append(rows, owned.PartyOf(&v.View, tickets[at].Provider)), append(events, v.Events)
	}
	return rows, events, err
}
