package consent

import (
	"crypto/sha256"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// standing splits each record's key between the provider and the stewards, afresh on every attempt. It unlocks nothing.
func (o Owner) standing(agreed calls.Agreed[owned.Basis], provider sealed.Recipient) (sealer, error) {
	verified := calls.Part(agreed, func(b owned.Basis) []wire.Steward { return o.verified(b.Views[0].LedgerID, b.Stewards) })
	basis, stewards, impossible := agreed.Value(), verified.Value(), ledger.ErrNoStanding
	if basis.Team != nil {
		impossible = ledger.ErrNotReady // and a direct grant is no way out
	}
	switch {
	case len(stewards) < 2:
		return nil, impossible.Errorf("a standing grant needs the stewards of two organisations; the ledger has %d, and this profile can verify %d", len(basis.Stewards), len(stewards))
	case basis.Team == nil && !basis.Provider.Claims:
		return nil, impossible.Errorf("the provider has registered software that cannot use a standing grant")
	}
	return func(at int, order *wire.Order, note sealed.Note) error {
		v := &basis.Views[at]
		order.Standing = &wire.Terms{Threshold: wire.Threshold(len(stewards))}
		combiner, shares, err := v.OwnerKey().Split(order.Standing.Threshold, len(stewards))
		if err != nil {
			return err
		}
		for j, steward := range stewards {
			to := calls.Part(verified, func(all []wire.Steward) ledger.PublicKey { return all[j].Key })
			share, err := sealed.SealShare(to, sealed.ShareContext(v.LedgerID, order, steward.By.Organisation), shares[j])
			if err != nil {
				return err
			}
			order.Standing.Shares = append(order.Standing.Shares, wire.Share{Organisation: steward.By.Organisation, Key: steward.Key, Digest: sha256.Sum256(share), Sealed: share})
		}
		order.Sealed, err = sealed.Standing{Combiner: combiner, Note: note}.SealTo(provider, sealed.StandingContext(v.LedgerID, order))
		return err
	}, nil
}

// verified returns the stewards that the owner's own roots vouch for, one for an organisation.
// The rest are passed over, or one organisation's bad key would stop every standing grant.
func (o Owner) verified(ledgerID ledger.Hash, all []wire.Steward) (stewards []wire.Steward) {
	seen := map[string]bool{}
	for _, s := range all {
		_, errSignature := o.Caller.VerifyAs(s.Name, &s.By, s.SignedBytes(ledgerID), time.Now())
		_, errKey := crypto.Seal(s.Key, nil, nil)
		if errSignature == nil && errKey == nil && !seen[s.By.Organisation] {
			seen[s.By.Organisation], stewards = true, append(stewards, s)
		}
	}
	return stewards
}

// reissueGap keeps a steward that changes its key again and again from filling histories with renewals.
const reissueGap = time.Hour

// needsSplitting reports whether a standing grant has no steward to spare, and a new one would do better.
func needsSplitting(party *wire.Party, stewards []wire.Steward) bool {
	terms := party.Grant.Standing
	spare, better := terms.Remaining(stewards)-terms.Threshold, len(stewards)-wire.Threshold(len(stewards))
	return spare <= 0 && better > spare && better >= 0 && (spare < 0 || party.Grant.Action == wire.Grant || time.Since(party.Granted) > reissueGap)
}

// released says when an organisation last claimed a record's key, and whether it surely never had one.
func (o Owner) released(v *owned.View, organisation string) (last time.Time, never bool) {
	never = true
	for _, p := range v.Parties {
		if strings.HasPrefix(p.Provider, organisation+"/") {
			if p.Claimed.After(last) {
				last = p.Claimed
			}
			never = never && party.GrantOf(p).LastKey() == 0
		}
	}
	if v.Record.Deposit != nil { // the depositor knew the content
		origin := v.Opened.Origin
		if origin == nil || origin.Organisation == organisation {
			return last, false
		}
		_, err := o.Caller.Trust.Attested(origin, v.Opened.OriginBytes(v.LedgerID, origin.Organisation, &v.Record), v.Published)
		never = never && err == nil
	}
	return last, never
}
