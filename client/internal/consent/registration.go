package consent

import (
	"bytes"
	"cmp"
	"context"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Register publishes the provider's key. Only with replace does it take another's place. With no title, the present one stays.
func (p Provider) Register(ctx context.Context, replace bool, title string) error {
	return p.Caller.Retry(ctx, untilDone, func() error {
		current, ours, ledgerID, err := p.keys(ctx, p.Caller.Majority())
		switch {
		case err != nil:
			return err
		case current.Key == ours && current.Conditions && bytes.Equal(current.By.Certificate, p.Caller.Certificate()) && cmp.Or(title, current.Title.Text) == current.Title.Text:
			return nil
		case current.Key != ours && current.Serial > 0 && !replace:
			return ledger.ErrExists.Errorf("%s is registered with another key", p.name())
		}
		next := wire.Registration{Key: ours, Serial: current.Serial + 1, Claims: true, Conditions: true, By: ledger.Attestation{Organisation: p.Caller.Identity.Organisation}}
		if next.By, err = p.Caller.Attest(next.SignedBytes(ledgerID)); err != nil {
			return err
		}
		if next.Title, err = signTitle(p.Caller, ledgerID, p.name(), cmp.Or(title, current.Title.Text)); err != nil {
			return err
		}
		registered := calls.EffectOn(p.Caller, functions.GetProvider.Call(p.name()), func(now wire.Registration) (bool, error) {
			return bytes.Equal(now.By.Signature, next.By.Signature), nil
		})
		_, err = calls.SubmitConfirmed(ctx, p.Caller, calls.Once, functions.RegisterProvider.Call(next), registered.OrNotYet())
		return err
	})
}

// KeepRegistered registers the same key anew under a renewed certificate, before the old one's end stops all grants.
// It does the same if earlier software made the registration, so that rules can name the provider.
func (p Provider) KeepRegistered(ctx context.Context) error {
	current, ours, _, err := p.keys(ctx, p.Caller.OnePeer())
	if err != nil || current.Key != ours || (current.Conditions && bytes.Equal(current.By.Certificate, p.Caller.Certificate())) {
		return nil
	}
	return p.Register(ctx, false, "")
}

// Registered reports whether this seed's key is the one in force.
func (p Provider) Registered(ctx context.Context) (bool, error) {
	current, ours, _, err := p.keys(ctx, p.Caller.OnePeer())
	return err == nil && current.Key == ours, err
}

func (p Provider) keys(ctx context.Context, from calls.Source) (current wire.Registration, ours ledger.PublicKey, ledgerID ledger.Hash, err error) {
	if ledgerID, err = from.LedgerID(ctx); err == nil {
		current, err = calls.Query(ctx, from, functions.GetProvider.Call(p.name()))
	}
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		err = nil
	}
	return current, p.Seed.Keyring(ledgerID).ProviderKey().Public(), ledgerID, err
}

func (o Owner) recipient(ctx context.Context, name string, agreed calls.Agreed[owned.Basis]) (sealed.Recipient, error) {
	return calls.Derive(agreed, func(b owned.Basis) (ledger.PublicKey, error) {
		if id, isTicket := wire.TicketID(name); isTicket {
			return o.ticketKey(ctx, id)
		}
		return o.providerKey(b.Views[0].LedgerID, name, b.Basis)
	})
}

// providerKey returns a provider's or a team's key in force. Its certificate's signature stops even a majority from swapping it.
func (o Owner) providerKey(ledgerID ledger.Hash, name string, basis wire.Basis) (key ledger.PublicKey, err error) {
	switch r, team := basis.Provider, basis.Team; {
	case team != nil:
		key, err = team.Key, verifyTeam(o.Caller, ledgerID, name, team)
	case r != nil:
		key = r.Key
		_, err = o.Caller.VerifyAs(name, &r.By, r.SignedBytes(ledgerID), time.Now())
	default:
		return key, ledger.ErrNotFound.Errorf("no provider or team is registered as %.300q", name)
	}
	if err != nil {
		return key, ledger.ErrIntegrity.Errorf("the key that is registered for %s cannot be trusted (after a new certificate, it must register again): %w", name, err)
	}
	return key, nil
}
