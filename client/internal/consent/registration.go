package consent

import (
	"bytes"
	"cmp"
	"context"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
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
		case current.Key == ours && current.Claims && bytes.Equal(current.By.Certificate, p.Caller.Certificate()) && cmp.Or(title, current.Title.Text) == current.Title.Text:
			return nil
		case current.Key != ours && current.Serial > 0 && !replace:
			return ledger.ErrExists.Errorf("%s is registered with another key", p.name())
		}
		next := wire.Registration{Key: ours, Serial: current.Serial + 1, Claims: true, By: ledger.Attestation{Organisation: p.Caller.Identity.Organisation}}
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

// followRenewal registers the same key anew under a renewed certificate, before the old one's end stops all grants.
func (p Provider) followRenewal(ctx context.Context) error {
	if current, ours, _, err := p.keys(ctx, p.Caller.OnePeer()); err != nil || current.Key != ours || bytes.Equal(current.By.Certificate, p.Caller.Certificate()) {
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

// providerKey returns a provider's or a team's key in force. Its certificate's signature stops even a majority from swapping it.
func (o Owner) providerKey(name string, basis owned.Basis) (key ledger.PublicKey, err error) {
	switch r, team, ledgerID := basis.Provider, basis.Team, basis.Views[0].LedgerID; {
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
