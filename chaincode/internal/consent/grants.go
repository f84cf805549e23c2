package consent

import (
	"cmp"
	"crypto/sha256"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Consent carries out owners' orders to grant, renew, revoke and deny, and to issue tickets.
func Consent(tx *state.Tx, orders []wire.Order) error {
	for _, order := range orders {
		s, err := acceptOrder(tx, &order, wire.Grant, wire.Renew, wire.Revoke, wire.Deny, wire.Issue)
		if err != nil {
			return err
		}
		switch order.Action {
		case wire.Revoke:
			err = s.revoke(&order)
		case wire.Issue:
			err = s.issue(order)
		case wire.Deny:
			err = s.deny()
		default:
			err = s.grant(order)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// AcceptRotation takes an owner's order to end the epoch of a grant that it has revoked, and returns that pool.
func AcceptRotation(tx *state.Tx, order wire.Order) (*ledger.Pool, error) {
	s, err := acceptOrder(tx, &order, wire.Rotate)
	if err != nil {
		return nil, err
	}
	if _, err := tx.PoolAt(s.pool.Name, order.Epoch); err != nil {
		return nil, err
	}
	if !s.party.Revoked || s.party.LastKey() != order.Epoch {
		return nil, ledger.ErrForbidden.Errorf("only the revocation of a grant of this epoch lets an owner start the next")
	}
	return s.pool, s.save()
}

func (s *subject) grant(order wire.Order) error {
	key, members, err := granteeOf(s.tx, &order)
	if err = cmp.Or(err, checkSealedParts(&order)); err != nil {
		return err
	}
	if order.ProviderKey != key {
		return ledger.ErrStale.Errorf("%s has another key now", order.Provider)
	}
	if err := cmp.Or(requireMet(s.tx, &order), s.give(order)); err != nil {
		return err
	}
	if order.Action == wire.Grant {
		return s.answerMembers(members)
	}
	return nil
}

// give stores a grant whose signature and sealed parts are checked.
func (s *subject) give(order wire.Order) error {
	next, err := s.party.Give(&order, s.moment())
	if err != nil {
		return err
	}
	s.purgeShares()
	if s.party.Holds(wire.Direct) && order.Kind() == wire.Standing {
		storage.PurgeWithMarker(s.tx, s.directKey())
	}
	s.party = next
	switch order.Kind() {
	case wire.Direct:
		s.storeDirect(order.Sealed)
	case wire.Standing:
		if err := s.storeShares(&order); err != nil {
			return err
		}
	}
	order.Sealed, order.Note = nil, nil
	if !wire.IsTicket(order.Provider) {
		s.tx.Public.Put(layout.InboxMarkKey(order.Provider), wire.Encode(s.tx.Stub.GetTxID()))
	}
	return s.log(wire.Event{Kind: order.Action, Until: order.Until, Standing: order.Kind() == wire.Standing, Rule: party.RuleOf(&order)})
}

// answerMembers closes the requests that a team's members have made in their own names.
func (s *subject) answerMembers(members []string) error {
	for _, provider := range s.index.Providers {
		if !slices.Contains(members, provider) {
			continue
		}
		member, err := loadSubject(s.tx, s.record.ID, provider)
		if err == nil && member.party.Open() {
			member.party = member.party.Answer()
			err = member.save()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func checkSealedParts(order *wire.Order) error {
	switch {
	case max(len(order.Sealed), len(order.Note)) > wire.MaxSealed:
		return ledger.ErrLimit.Errorf("a sealed grant is at most %d bytes", wire.MaxSealed)
	case max(len(order.Caption), len(order.OwnCaption)) > wire.MaxCaption:
		return ledger.ErrLimit.Errorf("a sealed caption is at most %d bytes", wire.MaxCaption)
	case len(order.Sealed) == 0 || sha256.Sum256(order.Sealed) != order.GrantDigest:
		return ledger.ErrBadSignature.Errorf("the sealed grant is not the one that the owner signed")
	}
	return nil
}

// granteeOf returns the key of the order's provider, or for a standing grant that of its team, with the members.
func granteeOf(tx *state.Tx, order *wire.Order) (key ledger.PublicKey, members []string, _ error) {
	if wire.IsTicket(order.Provider) { // whose key never changes
		return order.ProviderKey, nil, requireCountersigned(tx, order)
	}
	registration, err := GetProvider(tx, order.Provider)
	if err == nil {
		return registration.Key, nil, nil
	}
	team, errTeam := GetTeam(tx, order.Provider)
	switch {
	case errTeam != nil:
		return key, nil, err
	case order.Kind() != wire.Standing:
		return key, nil, ledger.ErrInvalid.Errorf("%s is a team, and takes only standing grants", team.Name)
	}
	return team.Key, team.Members, nil
}

func (s *subject) directKey() string {
	return layout.GrantKey(s.pool.Name, s.pool.Attempt, s.record.ID, s.party.Provider)
}

func (s *subject) storeDirect(sealed []byte) {
	storage.PutWithMarker(s.tx, s.directKey(), sealed)
	// If this is the retry of a grant that lost a race with the commit, the
	// invalid write has no marker, and no sweep would find it.
	s.tx.Private.Remove(layout.GrantKey(s.pool.Name, s.pool.PriorAttempt, s.record.ID, s.party.Provider))
}

// revoke uses up the order's sequence number even if there is no grant, which voids one that an endorser held back.
func (s *subject) revoke(order *wire.Order) error {
	rulesUntil := order.Until
	// A stranger's rows in a ticket's inbox would bury its records.
	if s.party.Grant == nil && (rulesUntil.IsZero() || requireCountersigned(s.tx, order) != nil) {
		s.saveIndex()
		return nil
	}
	if len(s.party.Provider) > ledger.MaxName {
		return ledger.ErrLimit.Errorf("a provider's name is at most %d bytes", ledger.MaxName)
	}
	s.party = s.party.Stop(rulesUntil)
	return s.end(wire.Event{Kind: wire.Revoke})
}

// end purges what is left of a grant, and logs that once.
func (s *subject) end(event wire.Event) error {
	next := s.party.Revoke(s.moment())
	if s.party.Grant == nil || (s.party.Revoked && s.party.Shares == "") {
		s.party = next
		return s.save()
	}
	storage.PurgeWithMarker(s.tx, s.directKey())
	s.purgeShares()
	if s.party = next; s.party.Ending == wire.RuleEnded {
		event.Rule = party.RuleOf(s.party.Grant)
	}
	return s.log(event)
}

// Release gives up grants of the caller's, or of its teams'. It passes over one that has ended or been replaced.
func Release(tx *state.Tx, grants []wire.Claimed) error {
	if err := cmp.Or(tx.GiveWay(), tx.RequireTimely(wire.ClaimSkew)); err != nil {
		return err
	}
	for _, held := range grants {
		if err := requireActsFor(tx, held.Provider); err != nil {
			return err
		}
		s, err := loadSubject(tx, held.Record, held.Provider)
		if err != nil {
			return err
		}
		if s.party.Grant == nil || s.party.Revoked || s.party.Grant.Sequence != held.Sequence {
			continue
		}
		s.party.Ending = wire.Released
		if err := s.end(wire.Event{Kind: wire.Release, Member: s.member()}); err != nil {
			return err
		}
	}
	return nil
}
