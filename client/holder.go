package client

import (
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/rules"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Holder reads what a ticket opens. It needs no key of its own, and the client's identity only carries its calls.
type Holder struct {
	c      *Client
	holder consent.Holder
}

// ErrNoReason is part of the ledger.ErrInvalid for an emergency card that is opened with none.
var ErrNoReason = consent.ErrNoReason

// Holder takes a ticket, or a link that has one. It does not contact the ledger.
func (c *Client) Holder(ticket string) (*Holder, error) {
	secret, err := consent.ParseSecret(ticket)
	return &Holder{c, consent.Holder{Caller: c.caller, Secret: secret}}, err
}

// A HeldTicket is a ticket as its holder sees it.
type HeldTicket struct {
	Kind    TicketKind       `json:"kind"`
	Until   time.Time        `json:"until"`
	Wait    ledger.Duration  `json:"wait,omitempty"`
	Request *RecoveryRequest `json:"request,omitempty"`

	holder *Holder
	page   wire.TicketPage
}

// Ticket returns a majority's word. It claims nothing, and the owner does not see it.
func (h *Holder) Ticket(ctx context.Context) (*HeldTicket, error) {
	return h.held(h.holder.Ticket(ctx))
}

// AskRecovery is Ticket, and first asks for the owner's key and starts the wait, unless that was done. The owner sees the
// request, and can refuse it. After a refusal it asks only with again.
func (h *Holder) AskRecovery(ctx context.Context, again bool) (*HeldTicket, error) {
	return h.held(h.holder.AskRecovery(ctx, again))
}

func (h *Holder) held(page wire.TicketPage, err error) (*HeldTicket, error) {
	if err != nil {
		return nil, err
	}
	issued := page.Party.Issued
	held := &HeldTicket{Kind: LinkTicket, Until: issued.Until, Wait: issued.Ticket.Wait, Request: rules.RequestIn(page.Party), holder: h, page: page}
	if issued.Ticket.Emergency {
		held.Kind = EmergencyTicket
	} else if held.Wait > 0 {
		held.Kind = RecoveryTicket
	}
	return held, nil
}

// IDs are those of its records. A recovery has one, which is the owner's key file.
func (t *HeldTicket) IDs() []ledger.ID { return slices.Clone(t.page.Records) }

// Records describes those of them that open. It claims nothing.
func (t *HeldTicket) Records(ctx context.Context) ([]Info, error) {
	c := t.holder.c
	p := c.providerIn(t.holder.holder.Provider(nil))
	var all []Shared
	for page := range slices.Chunk(t.page.Records, wire.MaxClaim) {
		for _, g := range p.consent.Granted(ctx, c.caller.Majority(), page) {
			if g.Err == nil {
				info := c.info(g.LedgerID, &g.Entry, g.Note, nil)
				all = append(all, Shared{Access: Access{Record: info.ID}, Info: &info})
			} else if !consent.IsAboutOneGrant(g.Err) {
				return nil, g.Err
			}
		}
	}
	err := p.markSuperseded(ctx, all)
	return append([]Info{}, lists.Map(all, func(s Shared) Info { return *s.Info })...), err
}

// reader returns a user with no records of its own, whose claims give this reason.
func (t *HeldTicket) reader(ctx context.Context, reason string) (*User, error) {
	h := t.holder
	if t.Kind == RecoveryTicket {
		if err := t.page.Party.Recovery.RequireOpen(time.Now()); err != nil {
			return nil, err
		}
	}
	sealedReason, err := h.holder.SealReason(ctx, t.page, reason)
	return h.c.userOf(nil, h.c.providerIn(h.holder.Provider(sealedReason)), h.holder.Secret.Seed), err
}

// Open claims a record's key. The owner sees that, with the client's identity and the reason, which only an emergency card needs.
func (t *HeldTicket) Open(ctx context.Context, id ledger.ID, reason string) (*Document, error) {
	reader, err := t.reader(ctx, reason)
	if err != nil {
		return nil, err
	}
	return reader.Provider.Open(ctx, id)
}

// SaveAll is User.SaveAll for all of its records, which it claims as Open does.
func (t *HeldTicket) SaveAll(ctx context.Context, dir, reason string, options SaveOptions, done func(Saved)) error {
	reader, err := t.reader(ctx, reason)
	if err == nil {
		reader.SaveAll(ctx, t.page.Records, dir, options, done)
	}
	return err
}
