package consent

import (
	"cmp"
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Request asks a record's owner for access. Only they can read the purpose.
// While an earlier request is open it fails with ledger.ErrExists.
func (p Provider) Request(ctx context.Context, id ledger.ID, purpose string) error {
	if strings.TrimSpace(purpose) == "" || !utf8.ValidString(purpose) {
		return ledger.ErrInvalid.Errorf("a request needs a purpose, in UTF-8")
	}
	if len(purpose) > ledger.MaxPurpose {
		return ledger.ErrLimit.Errorf("a purpose is at most %d bytes, not %d", ledger.MaxPurpose, len(purpose))
	}
	entry, err := p.Caller.OnePeer().Entry(ctx, id)
	if err != nil {
		return err
	}
	ledgerID, err := p.Caller.OnePeer().LedgerID(ctx)
	if err = cmp.Or(err, p.followRenewal(ctx)); err != nil {
		return err
	}
	under := sealed.PleaContext(ledgerID, id, p.name())
	by, err := p.Caller.Attest(sealed.Plea{Purpose: purpose}.SignedBytes(under))
	if err != nil {
		return err
	}
	request, err := sealed.Seal(entry.Record.SealingKey, under, sealed.Plea{Purpose: purpose, By: &by}.Bytes())
	if err != nil {
		return err
	}
	memo, err := sealed.Seal(p.Seed.Keyring(ledgerID).MemoKey().Public(), sealed.MemoContext(ledgerID, id), []byte(purpose))
	if err != nil {
		return err
	}
	return p.tell(ctx, functions.Request.Call(wire.SealedRequest{Record: id, Sealed: request, Memo: memo}))
}

// Purpose returns what the provider last asked for a record with, or "".
func (p Provider) Purpose(ledgerID ledger.Hash, party *wire.Party) string {
	if party.Memo == nil {
		return ""
	}
	purpose, _ := sealed.Open(p.Seed.Keyring(ledgerID).MemoKey(), sealed.MemoContext(ledgerID, party.Record), party.Memo, func(b []byte) (string, error) { return string(b), nil })
	return purpose
}

// Withdraw takes back an open request.
func (p Provider) Withdraw(ctx context.Context, id ledger.ID) error {
	return p.tell(ctx, functions.Withdraw.Call(wire.SealedRequest{Record: id}))
}

func (p Provider) tell(ctx context.Context, call functions.Transaction[functions.None]) error {
	_, err := calls.Submit(ctx, p.Caller, calls.OnConflict, call)
	return err
}

// OpenRequest returns who asks and why, if the provider's certificate and signature hold.
func (o Owner) OpenRequest(r owned.Keys, provider string, request []byte, at time.Time) (from ledger.Identity, purpose string, err error) {
	under := sealed.PleaContext(r.LedgerID, r.ID, provider)
	plea, err := sealed.Open(r.SealingKey(), under, request, sealed.ParsePlea)
	if err == nil {
		from, err = o.Caller.VerifyAs(provider, plea.By, plea.SignedBytes(under), at)
	}
	if err != nil {
		return from, "", err
	}
	return from, plea.Purpose, nil
}

// Deny closes a provider's open request.
func (o Owner) Deny(ctx context.Context, id ledger.ID, provider string) error {
	keys, err := o.Catalogue.Find(ctx, o.Caller.Majority(), id)
	if err != nil {
		return err
	}
	sent := false
	return o.Caller.Retry(ctx, untilDone, func() error {
		basis, err := o.basis(ctx, keys, "")
		if err != nil {
			return err
		}
		v := &basis.Value().Views[0]
		if sent && owned.PartyOf(&v.View, provider).Refused {
			return nil
		}
		sent = true
		_, err = o.order(ctx, keys, []wire.Order{sign(v, wire.Order{Action: wire.Deny, Provider: provider})})
		return err
	})
}
