package consent

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// CheckPurpose refuses one that is blank or too long.
func CheckPurpose(purpose string) error {
	if strings.TrimSpace(purpose) == "" || !utf8.ValidString(purpose) {
		return ledger.ErrInvalid.Errorf("a request needs a purpose, in UTF-8")
	}
	if len(purpose) > ledger.MaxPurpose {
		return ledger.ErrLimit.Errorf("a purpose is at most %d bytes, not %d", ledger.MaxPurpose, len(purpose))
	}
	return nil
}

// Request asks a record's owner for access. Only they can read the purpose.
// With a team it asks in that name, and its members can read the purpose too.
func (p Provider) Request(ctx context.Context, id ledger.ID, team, purpose string) error {
	if err := CheckPurpose(purpose); err != nil {
		return err
	}
	entry, err := p.Caller.OnePeer().Entry(ctx, id)
	if err != nil {
		return err
	}
	ledgerID, err := p.Caller.OnePeer().LedgerID(ctx)
	if err = cmp.Or(err, p.KeepRegistered(ctx)); err != nil {
		return err
	}
	seed := p.Seed
	if team != "" {
		if seed, err = p.TeamSeed(ctx, team); err != nil {
			return err
		}
	}
	under := sealed.PleaContext(ledgerID, id, cmp.Or(team, p.name()))
	by, err := p.Caller.Attest(sealed.Plea{Purpose: purpose}.SignedBytes(under))
	if err != nil {
		return err
	}
	request, err := sealed.Seal(entry.Record.SealingKey, under, sealed.Plea{Purpose: purpose, By: &by}.Bytes())
	if err != nil {
		return err
	}
	memo, err := sealed.Seal(seed.Keyring(ledgerID).MemoKey().Public(), sealed.MemoContext(ledgerID, id), []byte(purpose))
	if err != nil {
		return err
	}
	return p.tell(ctx, functions.Request.Call(wire.SealedRequest{Record: id, Sealed: request, Memo: memo, Team: team}))
}

// Purposes returns what the record was last asked for with, and what those requests were that a grant has answered.
func (p Position) Purposes(ledgerID ledger.Hash) (latest string, answered []string) {
	if p.Party.Memo == nil && p.Party.Answered == nil {
		return "", nil
	}
	key := p.seed.Keyring(ledgerID).MemoKey()
	open := func(memo []byte) string {
		purpose, _ := sealed.Open(key, sealed.MemoContext(ledgerID, p.Party.Record), memo, sealed.ParseText)
		return purpose
	}
	latest, answered = open(p.Party.Memo), lists.Map(p.Party.Answered, open)
	if len(answered) == 0 && p.Party.Grant != nil && p.Party.Request == nil && p.Party.Denials == 0 { // as earlier chaincode left a granted request
		answered = []string{latest}
	}
	return latest, answered
}

// Withdraw takes back the provider's open request, or a team's.
func (p Provider) Withdraw(ctx context.Context, id ledger.ID, team string) error {
	return p.tell(ctx, functions.Withdraw.Call(wire.SealedRequest{Record: id, Team: team}))
}

// Release gives up those of the grants that are chosen, and returns them once a majority shows them ended.
func (p Provider) Release(ctx context.Context, chosen func(wire.Party) bool) (released []Position, _ error) {
	err := p.Caller.Retry(ctx, untilDoneOrErased, func() error {
		inbox, err := p.Positions(ctx)
		held := slices.DeleteFunc(inbox, func(at Position) bool { return at.Party.Grant == nil || at.Party.Revoked || !chosen(at.Party) })
		if err != nil || len(held) == 0 {
			return err
		}
		for page := range slices.Chunk(held, wire.MaxOrders) {
			grants := lists.Map(page, func(at Position) wire.Claimed {
				return wire.Claimed{Record: at.Party.Record, Provider: at.Party.Provider, Sequence: at.Party.Grant.Sequence}
			})
			if _, err := calls.Submit(ctx, p.Caller, calls.Once, functions.Release.Call(grants)); err != nil {
				return err
			}
			released = append(released, page...)
		}
		return ledger.ErrStale.Errorf("a peer says that the grants were given up, and no majority confirms that") // so it looks again
	})
	if err != nil {
		return nil, err
	}
	return released, nil
}

func (p Provider) tell(ctx context.Context, call functions.Transaction[functions.None]) error {
	_, err := calls.Submit(ctx, p.Caller, calls.OnConflict, call)
	return err
}

// OpenRequest returns who asks and why, if the certificate and signature hold: the provider's, or for a team that of a member of its organisation.
func (o Owner) OpenRequest(r owned.Keys, provider, member string, request []byte, at time.Time) (from ledger.Identity, purpose string, err error) {
	under := sealed.PleaContext(r.LedgerID, r.ID, provider)
	plea, err := sealed.Open(r.SealingKey(), under, request, sealed.ParsePlea)
	if err == nil {
		from, err = o.Caller.VerifyAs(cmp.Or(member, provider), plea.By, plea.SignedBytes(under), at)
	}
	if err == nil && !strings.HasPrefix(provider, from.Organisation+"/") {
		err = ledger.ErrIntegrity.Errorf("%q signed for %q", from.Name(), provider)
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
