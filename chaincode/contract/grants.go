package contract

import (
	"crypto/sha256"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Consent carries out owners' orders to grant, renew, revoke and deny.
func (*rules) Consent(tx *transaction) error {
	orders, err := privateList[wire.Order](tx, wire.MaxOrders)
	if err != nil {
		return named(err)
	}
	for _, order := range orders {
		s, err := tx.acceptOrder(&order, wire.Grant, wire.Renew, wire.Revoke, wire.Deny)
		if err != nil {
			return named(err)
		}
		switch order.Action {
		case wire.Revoke:
			err = s.revoke()
		case wire.Deny:
			err = s.deny()
		default:
			err = s.grant(order)
		}
		if err != nil {
			return named(err)
		}
	}
	return nil
}

func (s *subject) grant(order wire.Order) error {
	party, pool := &s.party, s.pool
	key, err := s.tx.keyFor(&order)
	switch {
	case err != nil:
		return err
	case len(order.Sealed) > wire.MaxSealed:
		return ledger.ErrLimit.Errorf("a sealed grant is at most %d bytes", wire.MaxSealed)
	case max(len(order.Caption), len(order.OwnCaption)) > wire.MaxCaption:
		return ledger.ErrLimit.Errorf("a sealed caption is at most %d bytes", wire.MaxCaption)
	case len(order.Sealed) == 0 || sha256.Sum256(order.Sealed) != order.GrantDigest:
		return ledger.ErrBadSignature.Errorf("the sealed grant is not the one that the owner signed")
	case order.Epoch != pool.Epoch.Number:
		return ledger.ErrStale.Errorf("pool %q is in epoch %d, not %d", pool.Name, pool.Epoch.Number, order.Epoch)
	case order.ProviderKey != key:
		return ledger.ErrStale.Errorf("%s has another key now", order.Provider)
	case order.Action == wire.Renew && (party.Grant == nil || party.Revoked):
		return ledger.ErrRevoked.Errorf("%s has no grant of %s to renew", order.Provider, order.Record.Short())
	case order.Action == wire.Renew && (party.Grant.Standing == nil) != (order.Standing == nil):
		return ledger.ErrInvalid.Errorf("a renewal cannot change the kind of a grant")
	}
	s.endRenewal()
	party.Exposed = party.LastKey()
	s.purgeShares()
	if order.Standing != nil {
		err = s.storeShares(&order)
	} else {
		s.storeDirect(order.Sealed)
	}
	if err != nil {
		return err
	}
	order.Sealed = nil
	party.Grant, party.Granted, party.Revoked, party.Reads = &order, s.tx.now, false, 0
	if order.Action == wire.Grant {
		party.Request, party.Denials, party.Refused = nil, 0, false
	}
	return s.log(wire.Event{Kind: order.Action, Until: order.Until, Standing: order.Standing != nil})
}

// keyFor returns the key of the order's provider, or for a standing grant its team.
func (tx *transaction) keyFor(order *wire.Order) (ledger.PublicKey, error) {
	registration, err := tx.provider(order.Provider)
	if err == nil {
		return registration.Key, nil
	}
	team, errTeam := tx.team(order.Provider)
	switch {
	case errTeam != nil:
		return ledger.PublicKey{}, err
	case order.Standing == nil:
		return team.Key, ledger.ErrInvalid.Errorf("%s is a team, and takes only standing grants", team.Name)
	}
	return team.Key, nil
}

func (s *subject) directKey() string {
	return grantKey(s.pool.Name, s.pool.Attempt, s.record.ID, s.party.Provider)
}

func (s *subject) storeDirect(sealed []byte) {
	s.tx.putSwept(s.directKey(), sealed)
	// If this is the retry of a grant that lost a race with the commit, the
	// invalid write has no marker, and no sweep would find it.
	s.tx.private.remove(grantKey(s.pool.Name, s.pool.PriorAttempt, s.record.ID, s.party.Provider))
}

// revoke uses up the order's sequence number even if there is no grant, which voids one that an endorser held back.
func (s *subject) revoke() error {
	party := &s.party
	if party.Grant == nil {
		s.tx.private.put(consentKey(s.record.ID), encode(s.consent))
		return nil
	}
	if s.endRenewal(); party.Revoked {
		return s.save()
	}
	s.tx.purgeGrant(s.directKey())
	s.purgeShares()
	party.Revoked = true
	return s.log(wire.Event{Kind: wire.Revoke})
}

// endRenewal notes that a renewal may have been sealed for this epoch, though it lost its race.
func (s *subject) endRenewal() {
	if p := &s.party; p.Grant != nil && p.Grant.Standing == nil && !p.Grant.Until.IsZero() && (!p.Revoked || p.Exposed < p.Grant.Epoch) {
		p.Exposed = s.pool.Epoch.Number
	}
}
