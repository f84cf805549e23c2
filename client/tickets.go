package client

import (
	"cmp"
	"context"

	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/rules"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type (
	// A TicketKind says what a ticket's holder must do, besides hold it.
	TicketKind = rules.TicketKind
	// TicketTerms give a ticket's Name and Kind, whether it goes ByRule, Until when, and a recovery's Wait.
	TicketTerms = rules.TicketTerms
	// A Ticket is a rule whose grantee is a secret. Whoever holds that can claim through any member, or any relay.
	Ticket = rules.Ticket
	// A TicketUse is one claim that was made with a ticket.
	TicketUse = rules.Use
	// A RecoveryRequest asks for the owner's key. Its Stage is "waiting", "open", "lapsed" or "refused".
	RecoveryRequest = rules.Request
)

// The kinds of ticket.
const (
	// LinkTicket opens for anyone who holds it.
	LinkTicket = rules.Link
	// EmergencyTicket opens only for a member of an organisation's team "emergency", who gives a reason.
	EmergencyTicket = rules.Emergency
	// RecoveryTicket gives the owner's key file, after a wait in which the owner can refuse. Its holder can then do all that the owner can.
	RecoveryTicket = rules.Recovery
)

// An IssuedTicket has the secret, which is for its holder alone.
type IssuedTicket struct {
	ID     ledger.ID `json:"id"`
	Secret string    `json:"ticket"`
}

// CreateTicket makes a ticket for these records, for those that fit its terms, or for a recovery. It needs stewards.
// If it returns an ID with an error, that ticket stands, and lacks some of its records.
func (o *Owner) CreateTicket(ctx context.Context, terms TicketTerms, records []ledger.ID) (IssuedTicket, error) {
	if isChosen := !terms.ByRule && terms.Kind != RecoveryTicket; isChosen != (len(records) > 0) {
		return IssuedTicket{}, ledger.ErrInvalid.Errorf("a ticket has chosen records, goes by rule, or is for a recovery: one of those")
	}
	if len(records) > 0 {
		if _, err := o.catalogue.Find(ctx, o.c.caller.Majority(), records...); err != nil {
			return IssuedTicket{}, err
		}
	}
	ticket, err := o.rules.AddTicket(ctx, terms)
	if ticket.Keys.ID == (ledger.ID{}) {
		return IssuedTicket{}, err
	}
	issued := IssuedTicket{ticket.Keys.ID, ticket.Secret.Token()}
	if err == nil && terms.ByRule {
		_, errList := o.catalogue.Current(ctx, o.c.caller.OnePeer())
		return issued, cmp.Or(errList, o.rules.ApplyTo(ctx, wire.TicketName(issued.ID)))
	}
	if err == nil && len(records) > 0 {
		err = o.consent.AddToTicket(ctx, ticket, records)
	}
	return issued, err
}

// Tickets returns those that the owner has not ended, with their uses and requests, as a majority of organisations signs them. EndRule ends one.
func (o *Owner) Tickets(ctx context.Context) ([]Ticket, error) { return o.rules.Tickets(ctx) }

// HasTickets reports whether Records or a Watch last saw any. It does not contact the ledger.
func (o *Owner) HasTickets() bool { return len(o.rules.Known()) > len(o.KnownRules()) }

// ShowTicket returns the secret of the ticket whose ID starts so.
func (o *Owner) ShowTicket(ctx context.Context, id string) (IssuedTicket, error) {
	ticket, err := o.rules.FindTicket(ctx, id)
	if err != nil {
		return IssuedTicket{}, err
	}
	return IssuedTicket{ticket.Keys.ID, ticket.Secret.Token()}, nil
}

// AddToTicket lets the holder of a ticket with chosen records read more of them. Revoke takes one out, with "ticket:" and the ID as the provider.
func (o *Owner) AddToTicket(ctx context.Context, id string, records []ledger.ID) error {
	ticket, err := o.rules.FindTicket(ctx, id)
	if err != nil {
		return err
	}
	if ticket.ByRule || ticket.Wait > 0 {
		return ledger.ErrInvalid.Errorf("only a ticket with chosen records takes more")
	}
	return o.consent.AddToTicket(ctx, ticket, records)
}

// RefuseRecovery ends the request that was made with a ticket. Its holder can ask again, and must then wait again.
// It takes back no key that was claimed already: Tickets says whether one was. It is safe to repeat.
func (o *Owner) RefuseRecovery(ctx context.Context, id string) error {
	ticket, err := o.rules.FindTicket(ctx, id)
	if err != nil {
		return err
	}
	return o.consent.RefuseRecovery(ctx, ticket)
}

// Dismiss notes that the owner has seen the uses with these transactions. It returns all that the client's Cache has noted so.
func (o *Owner) Dismiss(transactions []string) []string {
	note := notebook.Open[[]string](o.c.store.Notes, o.seed[:], "dismissed")
	all := lists.Distinct(append(note.Load(), transactions...))
	if len(transactions) > 0 {
		note.Save(all)
	}
	return all
}

// A Watchlist lets a relay see when an owner's emergency cards and recovery tickets are used, and nothing more of them.
type Watchlist struct {
	Watcher ledger.Hash `json:"watcher"` // by which the relay knows the list again
	Passes  []wire.Pass `json:"passes,omitempty"`
}

// Watchlist is for the relay whose identity the client has. It goes by what Tickets last saw.
func (o *Owner) Watchlist() Watchlist {
	watcher, passes := o.rules.Watched()
	return Watchlist{watcher, passes}
}
