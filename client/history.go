package client

import (
	"cmp"
	"context"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Event is a line of a record's history. Every claim of a standing grant's key is there.
// A read under a direct grant is there only if the provider reported it.
type Event struct {
	Kind        string    `json:"kind"` // request, withdraw, deny, grant, renew, revoke, release, claim or read
	Provider    string    `json:"provider"`
	Time        time.Time `json:"time"`
	Transaction string    `json:"transaction"`
	Epoch       uint64    `json:"epoch"`
	Until       time.Time `json:"until,omitzero"`
	Purpose     string    `json:"purpose,omitempty"` // of a request that verifies, or the reason of a ticket's claim
	Grant       Kind      `json:"grant,omitempty"`   // of a grant or a renewal
	Member      string    `json:"member,omitempty"`  // who acted, if Provider is a team or a ticket
	Rule        ledger.ID `json:"rule,omitzero"`     // that a grant is under, or whose end a revocation follows
}

func eventOf(e wire.Event) Event {
	event := Event{Kind: e.Kind, Provider: e.Provider, Time: e.Time, Transaction: e.Transaction, Epoch: e.Epoch, Until: e.Until, Member: e.Member, Rule: e.Rule}
	if e.Kind == wire.Grant || e.Kind == wire.Renew {
		event.Grant = Direct
		if e.Standing {
			event.Grant = Standing
		}
	}
	return event
}

// History returns all that has happened to a record, oldest first, as a majority of organisations signs it. Erasure destroys it.
// That of a record which was moved from another key starts with what happened there.
func (o *Owner) History(ctx context.Context, id ledger.ID) ([]Event, error) {
	v, err := o.catalogue.LiveView(ctx, o.c.caller.Majority(), id)
	if err != nil {
		return nil, err
	}
	earlier, errEarlier := o.earlierHistories(ctx, []ledger.ID{v.Heritage().FirstID()})
	history, err := o.history(ctx, v.Keys)
	if err = cmp.Or(errEarlier, err); err != nil || len(earlier[0]) == 0 {
		return history, err
	}
	return append(earlier[0], history...), nil
}

func (o *Owner) history(ctx context.Context, keys owned.Keys) ([]Event, error) {
	history, err := o.consent.History(ctx, keys)
	if err != nil {
		return nil, err
	}
	return lists.TryMap(history, func(e wire.Event) (Event, error) {
		event := eventOf(e)
		if e.Request != nil {
			event.Purpose = o.openRequest(keys, "", e.Provider, e.Member, e.Request, e.Time).Purpose
		}
		id, isTicket := wire.TicketID(e.Provider)
		if !isTicket || e.Reason == nil {
			return event, nil
		}
		ticket, err := o.consent.Ticket(ctx, id)
		if err == nil {
			event.Purpose = consent.OpenReason(ticket.Keys, e)
		} else if ledger.CodeOf(err) == ledger.ErrNotFound { // a thief can grant to a ticket of their own
			return event, nil
		}
		return event, err
	})
}
