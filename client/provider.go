package client

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Provider asks for records and reads those that it is granted.
type Provider struct {
	c       *Client
	consent consent.Provider
}

// Provider returns the role of the client's identity, with the seed that its grants are sealed to.
func (c *Client) Provider(seed crypto.Seed) *Provider {
	return &Provider{c, consent.Provider{Caller: c.caller, Seed: seed}}
}

// Name returns what owners grant to.
func (p *Provider) Name() string { return p.c.Identity().Name() }

// Register publishes the provider's key. It is safe to repeat, and follows a
// renewed certificate. If another key is registered it fails with ledger.ErrExists.
func (p *Provider) Register(ctx context.Context) error { return p.consent.Register(ctx, false) }

// ReplaceKey is Register for a provider whose key was lost or stolen. Grants
// sealed to the old key work for its holder until their pool's next epoch.
func (p *Provider) ReplaceKey(ctx context.Context) error { return p.consent.Register(ctx, true) }

// Registered reports whether this seed's key is the one in force.
func (p *Provider) Registered(ctx context.Context) (bool, error) {
	return p.consent.Registered(ctx)
}

// Request asks a record's owner for access. Only they can read the purpose.
// While an earlier request is open it fails with ledger.ErrExists.
func (p *Provider) Request(ctx context.Context, id ledger.ID, purpose string) error {
	return p.consent.Request(ctx, id, purpose)
}

// Withdraw takes back an open request.
func (p *Provider) Withdraw(ctx context.Context, id ledger.ID) error {
	return p.consent.Withdraw(ctx, id)
}

// Access lists every live record that the provider has asked for or was
// granted. A grant to a key other than this one counts as expired.
func (p *Provider) Access(ctx context.Context) ([]Access, error) {
	inbox, err := p.consent.Inbox(ctx)
	return lists.Map(inbox, func(at consent.Position) Access { return stateOf(&at.Party, at.Pool) }), err
}

// Wait returns nil once the record is granted, and ledger.ErrNotGranted once no request for it is open.
func (p *Provider) Wait(ctx context.Context, id ledger.ID) error {
	for {
		all, err := p.Access(ctx)
		state := Withdrawn
		for _, access := range all {
			if access.Record == id {
				state = access.State
			}
		}
		switch {
		case err != nil && ledger.CodeOf(err) != ledger.ErrUnavailable:
			return err
		case err != nil, state == Pending:
			progress.Report(ctx, "waiting for the owner", 0, 0)
		case state == Granted:
			return nil
		case state == Denied:
			return ledger.ErrNotGranted.Errorf("the owner of %s denied your request", id.Short())
		default:
			return p.c.caller.ExplainLoss(ctx, id, ledger.ErrNotGranted.Errorf("you have no open request for %s", id.Short()))
		}
		if err := calls.Sleep(ctx, time.Second); err != nil {
			return err
		}
	}
}

// Info describes a granted record without reading it.
func (p *Provider) Info(ctx context.Context, id ledger.ID) (Info, error) {
	granted, err := p.consent.Granted(ctx, id)
	if err != nil {
		return Info{}, err
	}
	return p.c.info(granted.LedgerID, &granted.Entry, granted.Note, nil), nil
}

// Open readies a granted record. Reading the document tells its owner so.
func (p *Provider) Open(ctx context.Context, id ledger.ID) (document *Document, err error) {
	err = calls.Retry(ctx, func() error {
		g, err := p.consent.Granted(ctx, id)
		if err == nil {
			document, err = p.c.document(ctx, p.c.info(g.LedgerID, &g.Entry, g.Note, nil), g.Entry.Record, g.Key, g.Epoch)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	document.report = func(ctx context.Context) error { return p.consent.ReportRead(ctx, id) }
	return document, nil
}

// Providers lists the registered providers whose certificates the client can verify.
func (c *Client) Providers(ctx context.Context) ([]ledger.Identity, error) {
	return consent.Providers(ctx, c.caller)
}

// ResolveProvider completes a name that is only an MSP ID, if that organisation
// has one provider. A common name alone is not enough: any organisation can issue any.
func (c *Client) ResolveProvider(ctx context.Context, name string) (string, error) {
	if name = strings.TrimSpace(name); strings.Contains(name, "/") {
		return name, nil
	}
	providers, err := c.Providers(calls.Agreeing(ctx)) // one peer could hide the provider that was meant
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
