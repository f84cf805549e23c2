package api

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type ticketForm struct {
	client.TicketTerms
	Records []ledger.ID `json:"records,omitempty"`
}

// createTicket ends a ticket that it could make only in part, if it can, since nobody has seen its secret.
func (a *API) createTicket(ctx context.Context, x *exchange, f ticketForm) (client.IssuedTicket, error) {
	issued, err := x.Owner.CreateTicket(ctx, f.TicketTerms, f.Records)
	if err != nil && issued.Secret != "" {
		_, _ = x.Owner.EndRule(ctx, issued.ID.String(), nil)
	}
	return issued, InOwnWords(err)
}

// news is what every screen must show.
type news struct {
	Tickets   []client.Ticket  `json:"tickets"`
	Unseen    []string         `json:"unseen,omitempty"` // the transactions of uses that this device has not dismissed
	Watchlist client.Watchlist `json:"watchlist"`
}

func (a *API) tickets(ctx context.Context, x *exchange, _ none) (news, error) {
	tickets, err := x.Owner.Tickets(ctx)
	found, dismissed := news{Tickets: tickets, Watchlist: x.Owner.Watchlist()}, x.Owner.Dismiss(nil)
	for _, ticket := range tickets {
		for _, use := range ticket.Uses {
			if !slices.Contains(dismissed, use.Transaction) {
				found.Unseen = append(found.Unseen, use.Transaction)
			}
		}
	}
	return found, err
}

type dismissForm struct {
	Transactions []string `json:"transactions"`
}

func (a *API) dismiss(_ context.Context, x *exchange, f dismissForm) (done, error) {
	x.Owner.Dismiss(f.Transactions)
	return done{}, nil
}

func (a *API) showTicket(ctx context.Context, x *exchange, f idForm) (client.IssuedTicket, error) {
	issued, err := x.Owner.ShowTicket(ctx, f.ID.String())
	return issued, InOwnWords(err)
}

func (a *API) refuseRecovery(ctx context.Context, x *exchange, f idForm) (done, error) {
	return done{}, InOwnWords(x.Owner.RefuseRecovery(ctx, f.ID.String()))
}

// A holderForm has the ticket each time, since a holder has no session.
type holderForm struct {
	Ticket string    `json:"ticket"`
	Reason string    `json:"reason,omitempty"`
	Record ledger.ID `json:"record,omitzero"`
	Again  bool      `json:"again,omitempty"`
}

func withTicket[Result any](handle func(context.Context, *client.Holder, holderForm) (Result, error)) handler[holderForm, Result] {
	return func(ctx context.Context, x *exchange, f holderForm) (result Result, _ error) {
		holder, err := x.client.Holder(f.Ticket)
		if err == nil {
			result, err = handle(ctx, holder, f)
		}
		return result, InOwnWords(err)
	}
}

type heldRecords struct {
	Ticket  *client.HeldTicket `json:"ticket"`
	Records []client.Info      `json:"records"`
}

// listHeld claims nothing.
func listHeld(ctx context.Context, holder *client.Holder, _ holderForm) (held heldRecords, err error) {
	if held.Ticket, err = holder.Ticket(ctx); err == nil {
		held.Records, err = held.Ticket.Records(ctx)
	}
	return held, err
}

func askRecovery(ctx context.Context, holder *client.Holder, f holderForm) (*client.HeldTicket, error) {
	return holder.AskRecovery(ctx, f.Again)
}

func (a *API) openHeld(ctx context.Context, holder *client.Holder, f holderForm) (string, error) {
	ticket, err := holder.Ticket(ctx)
	if err != nil {
		return "", err
	}
	document, err := ticket.Open(ctx, f.Record, f.Reason)
	if err != nil {
		return "", err
	}
	return a.offerDownload(ctx, document)
}
