package client

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Provider asks for records and reads those that it is granted.
type Provider struct {
	c    *Client
	seed crypto.Seed
}

// Provider returns the role of the client's identity, with the seed that its grants are sealed to.
func (c *Client) Provider(seed crypto.Seed) *Provider { return &Provider{c, seed} }

// Name returns what owners grant to.
func (p *Provider) Name() string { return p.c.Identity().Name() }

// Register publishes the provider's key. It is safe to repeat, and follows a
// renewed certificate. If another key is registered it fails with ledger.ErrExists.
func (p *Provider) Register(ctx context.Context) error { return p.register(ctx, false) }

// ReplaceKey is Register for a provider whose key was lost or stolen. Grants
// sealed to the old key work for its holder until their pool's next epoch.
func (p *Provider) ReplaceKey(ctx context.Context) error { return p.register(ctx, true) }

// Registered reports whether this seed's key is the one in force.
func (p *Provider) Registered(ctx context.Context) (bool, error) {
	current, ours, _, err := p.keys(ctx)
	return err == nil && current.Key == ours, err
}

func (p *Provider) keys(ctx context.Context) (current wire.Registration, ours ledger.PublicKey, ledgerID ledger.Hash, err error) {
	if ledgerID, err = p.c.LedgerID(ctx); err == nil {
		current, err = query[wire.Registration](ctx, p.c, call("GetProvider", p.Name()))
	}
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		err = nil
	}
	return current, p.seed.Keyring(ledgerID).ProviderKey().Public(), ledgerID, err
}

func (p *Provider) register(ctx context.Context, replace bool) error {
	return retry(ctx, func() error {
		current, ours, ledgerID, err := p.keys(ctx)
		switch {
		case err != nil:
			return err
		case current.Key == ours && bytes.Equal(current.By.Certificate, p.c.credentials.Certificate.Raw):
			return nil
		case current.Key != ours && current.Serial > 0 && !replace:
			return ledger.ErrExists.Errorf("%s is registered with another key", p.Name())
		}
		next := wire.Registration{Key: ours, Serial: current.Serial + 1, By: ledger.Attestation{Organisation: p.c.credentials.Organisation}}
		if next.By, err = p.c.credentials.Attest(next.SignedBytes(ledgerID)); err == nil {
			_, err = p.c.ledger.Submit(ctx, call("RegisterProvider", jsonArg(next)))
		}
		return err
	})
}

// Request asks a record's owner for access. Only they can read the purpose.
// While an earlier request is open it fails with ledger.ErrExists.
func (p *Provider) Request(ctx context.Context, id ledger.ID, purpose string) error {
	if strings.TrimSpace(purpose) == "" || !utf8.ValidString(purpose) {
		return ledger.ErrInvalid.Errorf("a request needs a purpose, in UTF-8")
	}
	if len(purpose) > ledger.MaxPurpose {
		return ledger.ErrLimit.Errorf("a purpose is at most %d bytes, not %d", ledger.MaxPurpose, len(purpose))
	}
	entry, err := p.c.Entry(ctx, id)
	if err != nil {
		return err
	}
	ledgerID, err := p.c.LedgerID(ctx)
	if err != nil {
		return err
	}
	context := pleaContext(ledgerID, id, p.Name())
	by, err := p.c.credentials.Attest(plea{purpose: purpose}.signedBytes(context))
	if err != nil {
		return err
	}
	sealed, err := seal(entry.Record.SealingKey, context, plea{purpose, &by}.bytes())
	if err != nil {
		return err
	}
	return p.tell(ctx, "Request", wire.SealedRequest{Record: id, Sealed: sealed})
}

// Withdraw takes back an open request.
func (p *Provider) Withdraw(ctx context.Context, id ledger.ID) error {
	return p.tell(ctx, "Withdraw", wire.SealedRequest{Record: id})
}

func (p *Provider) tell(ctx context.Context, function string, input wire.SealedRequest) error {
	_, err := p.c.submit(ctx, call(function).with(marshal(input)))
	return err
}

// Access lists every live record that the provider has asked for or was
// granted. A grant to a key other than this one counts as expired.
func (p *Provider) Access(ctx context.Context) ([]Access, error) {
	parties, err := p.inbox(ctx)
	if err != nil {
		return nil, err
	}
	ledgerID, err := p.c.LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	ours := p.seed.Keyring(ledgerID).ProviderKey().Public()
	pools, err := p.c.poolsByName(ctx)
	return mapSlice(parties, func(party wire.Party) Access {
		if party.Grant != nil && party.Grant.ProviderKey != ours {
			return standingOf(&party, nil)
		}
		return standingOf(&party, pools[party.Pool])
	}), err
}

func (p *Provider) inbox(ctx context.Context) (parties []wire.Party, err error) {
	for after := ""; ; after = parties[len(parties)-1].Record.String() {
		page, err := query[[]wire.Party](ctx, p.c, call("GetInbox", after))
		if parties = append(parties, page...); err != nil || len(page) < wire.MaxList {
			return parties, err
		}
	}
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
			progress(ctx, "waiting for the owner", 0, 0)
		case state == Granted:
			return nil
		case state == Denied:
			return ledger.ErrNotGranted.Errorf("the owner of %s denied your request", id.Short())
		default:
			return p.c.explainLoss(ctx, id, ledger.ErrNotGranted.Errorf("you have no open request for %s", id.Short()))
		}
		if err := sleep(ctx, time.Second); err != nil {
			return err
		}
	}
}

// Info describes a granted record without reading it.
func (p *Provider) Info(ctx context.Context, id ledger.ID) (Info, error) {
	_, _, info, err := p.grant(ctx, id)
	return info, err
}

// Open readies a granted record. Reading the document tells its owner so.
func (p *Provider) Open(ctx context.Context, id ledger.ID) (document *Document, err error) {
	err = retry(ctx, func() error {
		sealed, key, info, err := p.grant(ctx, id)
		if err == nil {
			document, err = p.c.document(ctx, info, sealed.Record, key, sealed.Epoch)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	document.report = func(ctx context.Context) error { return p.tell(ctx, "ReportRead", wire.SealedRequest{Record: id}) }
	return document, nil
}

func (p *Provider) grant(ctx context.Context, id ledger.ID) (sealed wire.SealedGrant, key crypto.UnlockedKey, info Info, err error) {
	ledgerID, err := p.c.LedgerID(ctx)
	if err == nil {
		sealed, err = query[wire.SealedGrant](ctx, p.c, call("GetGrant", id))
	}
	if err == nil {
		err = p.c.verifyEntry(ctx, id, &sealed.Entry)
	}
	if err != nil {
		return sealed, key, info, err
	}
	g, err := unseal(p.seed.Keyring(ledgerID).ProviderKey(), grantContext(ledgerID, id, sealed.Epoch, p.Name()), sealed.Sealed, parseGrant)
	if errors.Is(err, crypto.ErrSealed) {
		err = ledger.ErrNotGranted.Errorf("the grant of %s was not made to this key file: use the one that was registered then, or ask again", id.Short())
	}
	return sealed, g.key, p.c.info(ledgerID, &sealed.Entry, g.note, nil), err
}
