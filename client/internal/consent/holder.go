package consent

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Holder is the caller, with a ticket. It reads as a provider does, under the ticket's name and key.
type Holder struct {
	Caller *calls.Caller
	Secret Secret
}

// A holding is what a Provider needs to act for a Holder.
type holding struct {
	secret Secret
	reason []byte // sealed
}

// Provider returns what lists and opens the ticket's records. It takes the result of SealReason, if there is a reason.
func (h Holder) Provider(reason []byte) Provider {
	return Provider{Caller: h.Caller, Seed: h.Secret.Seed, ticket: &holding{h.Secret, reason}}
}

// Ticket returns a majority's word on the ticket, with all of its records.
func (h Holder) Ticket(ctx context.Context) (whole wire.TicketPage, _ error) {
	from := h.Caller.Majority()
	for after := ""; ; after = whole.Next {
		page, err := calls.Query(ctx, from, functions.GetTicket.Call(after, h.Secret.Pass()))
		if err != nil {
			return whole, err
		}
		if page.Next != "" && page.Next <= after {
			return whole, ledger.ErrIntegrity.Errorf("the peers' list goes round in a circle")
		}
		page.Records = append(whole.Records, page.Records...)
		if whole = page; whole.Next == "" {
			break
		}
	}
	ledgerID, err := from.LedgerID(ctx)
	if err = cmp.Or(err, calls.VerifyEntry(ledgerID, h.Secret.ID, &whole.Entry)); err != nil {
		return whole, err
	}
	if issued := whole.Party.Issued; issued == nil || issued.Ticket == nil || !whole.Entry.Record.SigningKey.Signed(issued.SignedBytes(ledgerID), issued.Signature) {
		return whole, ledger.ErrBadSignature.Errorf("the ticket's owner did not sign its terms")
	}
	return whole, nil
}

// SealReason is for the ticket's owner alone.
func (h Holder) SealReason(ctx context.Context, ticket wire.TicketPage, reason string) ([]byte, error) {
	switch isBlank := text.Blank(reason); {
	case isBlank && ticket.Party.Issued.Ticket.Emergency:
		return nil, ledger.ErrInvalid.Errorf("%w", ErrNoReason)
	case isBlank:
		return nil, nil
	case len(reason) > ledger.MaxPurpose || !utf8.ValidString(reason):
		return nil, ledger.ErrLimit.Errorf("a reason is at most %d bytes of UTF-8", ledger.MaxPurpose)
	}
	ledgerID, err := h.Caller.Majority().LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	return sealed.Seal(ticket.Entry.Record.SealingKey, sealed.ReasonContext(ledgerID, h.Secret.ID, h.Caller.Identity.Name()), []byte(reason))
}

// ErrNoReason is client.ErrNoReason.
var ErrNoReason = errors.New("an emergency card opens only with a reason, which the patient will read")

// claimCall is signed afresh for each attempt, since its time is good only for a moment.
func (t *holding) claimCall(ledgerID ledger.Hash, caller string, request wire.KeyRequest) functions.Transaction[functions.None] {
	c := wire.TicketClaim{KeyRequest: request, Ticket: t.secret.ID, Time: time.Now().UTC().Truncate(time.Millisecond), Reason: t.reason}
	c.Signature = ed25519.Sign(t.secret.claimKey(), c.SignedBytes(ledgerID, caller))
	return functions.ClaimTicket.Call(c)
}

// AskRecovery returns the ticket once a majority shows its wait started or over. Only with again does it go on after a refusal.
func (h Holder) AskRecovery(ctx context.Context, again bool) (ticket wire.TicketPage, _ error) {
	lead := time.Second // by which the wait's start is ahead, so that no endorser has passed it
	rule := calls.On(ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed, ledger.ErrExists).WithRightOfWay()
	err := h.Caller.Retry(ctx, rule, func() (err error) {
		if ticket, err = h.Ticket(ctx); err != nil {
			return err
		}
		recovery := ticket.Party.Recovery
		switch stage := recovery.Stage(time.Now()); {
		case stage == wire.Waiting && recovery.Opens.IsZero():
			again = false
			start := wire.WaitStart{Pass: h.Secret.Pass(), From: time.Now().Add(lead).UTC().Truncate(time.Millisecond)}
			if _, err = calls.Submit(ctx, h.Caller, calls.Once, functions.StartWait.Call(start)); ledger.CodeOf(err) == ledger.ErrStale {
				lead = min(2*lead, wire.ClaimSkew-time.Second)
			}
		case stage == wire.NotAsked || stage == wire.Lapsed || (stage == wire.Refused && again):
			err = h.ask(ctx, recovery.Serial+1)
		default:
			return nil
		}
		return cmp.Or(err, errNotShown)
	})
	return ticket, err
}

var errNotShown = ledger.ErrStale.Errorf("the request was sent, and no majority shows it yet")

func (h Holder) ask(ctx context.Context, serial uint64) error {
	ledgerID, err := h.Caller.Majority().LedgerID(ctx)
	if err != nil {
		return err
	}
	ask := wire.RecoveryAsk{Ticket: h.Secret.ID, Serial: serial, Time: time.Now().UTC().Truncate(time.Millisecond)}
	ask.Signature = ed25519.Sign(h.Secret.claimKey(), ask.SignedBytes(ledgerID, h.Caller.Identity.Name()))
	_, err = calls.Submit(ctx, h.Caller, calls.Once, functions.AskRecovery.Call(ask))
	return err
}
