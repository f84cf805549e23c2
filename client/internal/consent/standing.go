package consent

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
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
	stewards := o.stewardsOf(agreed)
	return func(at int, order *wire.Order, note sealed.Note) error {
		holders, err := calls.Derive(stewards, func(all []wire.Steward) ([]wire.Steward, error) {
			return holdersOf(agreed.Value().Basis, all, order.Condition != nil)
		})
		if err != nil {
			return err
		}
		return split(agreed.Value().Views[at].Keys, order, note, provider, holders)
	}, nil
}

func (o Owner) stewardsOf(agreed calls.Agreed[owned.Basis]) calls.Agreed[[]wire.Steward] {
	return calls.Part(agreed, func(b owned.Basis) []wire.Steward { return o.verified(b.Views[0].LedgerID, b.Stewards) })
}

// ErrNoRules is client.ErrNoRules.
var ErrNoRules = errors.New("this cannot be set up yet")

// holdersOf returns those of the verified stewards that get a share, or why the basis allows no such grant.
func holdersOf(basis wire.Basis, stewards []wire.Steward, underRule bool) ([]wire.Steward, error) {
	impossible := func(cause string) error {
		switch {
		case underRule:
			return ledger.ErrNotReady.Errorf("%w: %s", ErrNoRules, cause)
		case basis.Team != nil: // so a direct grant is no way out
			return ledger.ErrNotReady.Errorf("%s", cause)
		}
		return ledger.ErrNoStanding.Errorf("%s", cause)
	}
	switch holders := ableStewards(stewards, underRule); {
	case len(stewards) < 2:
		return nil, impossible(fmt.Sprintf("a standing grant needs the stewards of two organisations; the ledger has %d, and this profile can verify %d", len(basis.Stewards), len(stewards)))
	case len(holders) < 2:
		return nil, impossible(fmt.Sprintf("it needs two stewards whose software knows rules and tickets, and the ledger has %d", len(holders)))
	case basis.Provider != nil && underRule && !basis.Provider.Conditions:
		return nil, impossible("the provider has registered software that knows no rules: it must register again with a later maskledger")
	case basis.Provider != nil && !basis.Provider.Claims:
		return nil, impossible("the provider has registered software that cannot use a standing grant")
	default:
		return holders, nil
	}
}

func ableStewards(stewards []wire.Steward, underRule bool) []wire.Steward {
	return slices.DeleteFunc(slices.Clone(stewards), func(s wire.Steward) bool { return underRule && !s.Conditions })
}

// split fills in an order's shares, and its provider's part.
func split(keys owned.Keys, order *wire.Order, note sealed.Note, provider sealed.Recipient, holders calls.Agreed[[]wire.Steward]) error {
	stewards := holders.Value()
	order.Standing = &wire.Terms{Threshold: wire.Threshold(len(stewards))}
	combiner, shares, err := keys.OwnerKey().Split(order.Standing.Threshold, len(stewards))
	if err != nil {
		return err
	}
	for j, steward := range stewards {
		to := calls.Part(holders, func(all []wire.Steward) ledger.PublicKey { return all[j].Key })
		share, err := sealed.SealShare(to, sealed.ShareContext(keys.LedgerID, order, steward.By.Organisation), shares[j])
		if err != nil {
			return err
		}
		order.Standing.Shares = append(order.Standing.Shares, wire.Share{Organisation: steward.By.Organisation, Key: steward.Key, Digest: sha256.Sum256(share), Sealed: share})
	}
	order.Sealed, err = sealed.Standing{Combiner: combiner, Note: note}.SealTo(provider, sealed.StandingContext(keys.LedgerID, order))
	return err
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
	terms, stewards := party.Grant.Standing, ableStewards(stewards, party.Grant.Condition != nil)
	spare, better := terms.Remaining(stewards)-terms.Threshold, len(stewards)-wire.Threshold(len(stewards))
	return spare <= 0 && better > spare && better >= 0 && (spare < 0 || party.Grant.Action == wire.Grant || time.Since(party.Granted) > reissueGap)
}

// released says when an organisation last claimed a record's key, and whether it surely never had one.
func (o Owner) released(v *owned.View, organisation string) (last time.Time, never bool) {
	_, isMoved := v.Opened.HeritageIn(&v.Record) // so its earlier key was in other hands
	never = !isMoved
	for _, p := range v.Parties {
		if wire.IsTicket(p.Provider) && !p.Claimed.IsZero() { // whose holder may be anyone, anywhere
			never = false
		}
		if strings.HasPrefix(p.Provider, organisation+"/") || p.Provider == organisation {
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
