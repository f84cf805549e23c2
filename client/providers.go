package client

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// registration returns a provider's key in force. The certificate's signature
// stops a peer from swapping it, and asking every peer stops one from passing
// off a key that was since replaced.
func (c *Client) registration(ctx context.Context, name string) (newest wire.Registration, err error) {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return newest, err
	}
	answers, err := queryEach[wire.Registration](ctx, c, call("GetProvider", name))
	if err != nil {
		return newest, err
	}
	for _, answer := range answers {
		if _, err := c.verifyAs(name, &answer.By, answer.SignedBytes(ledgerID), time.Now()); err != nil {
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
func (c *Client) Providers(ctx context.Context) ([]ledger.Identity, error) {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	providers := []ledger.Identity{}
	for after := ""; ; {
		page, err := query[[]wire.Registration](ctx, c, call("GetProviders", after))
		if err != nil {
			return nil, err
		}
		for _, registration := range page {
			identity, certificate, err := registration.By.Signer(registration.SignedBytes(ledgerID))
			if err != nil {
				return nil, err
			}
			if after = identity.Name(); c.trust.Roots.Verify(identity.Organisation, certificate, time.Now()) == nil {
				providers = append(providers, identity)
			}
		}
		if len(page) < wire.MaxList {
			slices.SortFunc(providers, func(a, b ledger.Identity) int { return cmp.Compare(a.Name(), b.Name()) })
			return providers, nil
		}
	}
}

// ResolveProvider completes a name that is only an MSP ID, if that organisation
// has one provider. A common name alone is not enough: any organisation can issue any.
func (c *Client) ResolveProvider(ctx context.Context, name string) (string, error) {
	if name = strings.TrimSpace(name); strings.Contains(name, "/") {
		return name, nil
	}
	providers, err := c.Providers(ctx)
	if err != nil {
		return "", err
	}
	providers = slices.DeleteFunc(providers, func(p ledger.Identity) bool { return !strings.EqualFold(p.Organisation, name) })
	switch len(providers) {
	case 0:
		return "", ledger.ErrNotFound.Errorf("no provider is registered as %.300q; a name has the form MSPID/common-name", name)
	case 1:
		return providers[0].Name(), nil
	}
	return "", ledger.ErrInvalid.Errorf("%s has %d providers, such as %s: give the whole name", name, len(providers), providers[0].Name())
}
