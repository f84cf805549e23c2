package consent

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Register publishes the provider's key. Only with replace does it take another's place.
func (p Provider) Register(ctx context.Context, replace bool) error {
	return calls.Retry(ctx, func() error {
		current, ours, ledgerID, err := p.keys(ctx)
		switch {
		case err != nil:
			return err
		case current.Key == ours && bytes.Equal(current.By.Certificate, p.Caller.Certificate):
			return nil
		case current.Key != ours && current.Serial > 0 && !replace:
			return ledger.ErrExists.Errorf("%s is registered with another key", p.name())
		}
		next := wire.Registration{Key: ours, Serial: current.Serial + 1, By: ledger.Attestation{Organisation: p.Caller.Identity.Organisation}}
		if next.By, err = p.Caller.Attest(next.SignedBytes(ledgerID)); err == nil {
			_, err = p.Caller.Ledger.Submit(ctx, calls.To("RegisterProvider", calls.JSON(next)))
		}
		return err
	})
}

// Registered reports whether this seed's key is the one in force.
func (p Provider) Registered(ctx context.Context) (bool, error) {
	current, ours, _, err := p.keys(ctx)
	return err == nil && current.Key == ours, err
}

func (p Provider) keys(ctx context.Context) (current wire.Registration, ours ledger.PublicKey, ledgerID ledger.Hash, err error) {
	if ledgerID, err = p.Caller.LedgerID(ctx); err == nil {
		current, err = calls.Query[wire.Registration](ctx, p.Caller, calls.To("GetProvider", p.name()))
	}
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		err = nil
	}
	return current, p.Seed.Keyring(ledgerID).ProviderKey().Public(), ledgerID, err
}

// registrationOf returns a provider's key in force. The certificate's signature
// stops a peer from swapping it, and asking every peer stops one from passing
// off a key that was since replaced.
func registrationOf(ctx context.Context, c *calls.Caller, name string) (newest wire.Registration, err error) {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return newest, err
	}
	answers, err := calls.QueryEach[wire.Registration](ctx, c, calls.To("GetProvider", name))
	if err != nil {
		return newest, err
	}
	for _, answer := range answers {
		if _, err := c.VerifyAs(name, &answer.By, answer.SignedBytes(ledgerID), time.Now()); err != nil {
			if slices.ContainsFunc(answers, func(other wire.Registration) bool { return other.Serial > answer.Serial }) {
				continue // a lagging peer may hold one whose certificate has run out
			}
			return wire.Registration{}, ledger.ErrIntegrity.Errorf("the key that a peer gives for %s cannot be trusted: %w", name, err)
		}
		if answer.Serial > newest.Serial {
			newest = answer
		}
	}
	return newest, nil
}

// Providers lists the registered providers whose certificates the client can verify.
func Providers(ctx context.Context, c *calls.Caller) ([]ledger.Identity, error) {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	providers := []ledger.Identity{}
	for after := ""; ; {
		page, err := calls.Query[[]wire.Registration](ctx, c, calls.To("GetProviders", after))
		if err != nil {
			return nil, err
		}
		for _, registration := range page {
			identity, certificate, err := registration.By.Signer(registration.SignedBytes(ledgerID))
			if err != nil {
				return nil, err
			}
			if after = identity.Name(); c.Trust.Roots.Verify(identity.Organisation, certificate, time.Now()) == nil {
				providers = append(providers, identity)
			}
		}
		if len(page) < wire.MaxList {
			slices.SortFunc(providers, func(a, b ledger.Identity) int { return cmp.Compare(a.Name(), b.Name()) })
			return providers, nil
		}
	}
}
