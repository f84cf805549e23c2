package consent

import (
	"crypto/sha256"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Consent carries out owners' orders to grant, renew, revoke and deny.
func Consent(tx *state.Tx, orders []wire.Order) error {
	for _, order := range orders {
		s, err := acceptOrder(tx, &order, wire.Grant, wire.Renew, wire.Revoke, wire.Deny)
		if err != nil {
			return err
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
	if err := checkSealedParts(s.tx, &order); err != nil {
		return err
	}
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
	order.Sealed = nil
	s.tx.Public.Put(layout.InboxMarkKey(order.Provider), wire.Encode(s.tx.Stub.GetTxID()))
	return s.log(wire.Event{Kind: order.Action, Until: order.Until, Standing: order.Kind() == wire.Standing})
}

func checkSealedParts(tx *state.Tx, order *wire.Order) error {
	key, err := keyFor(tx, order)
	switch {
	case err != nil:
		return err
	case len(order.Sealed) > wire.MaxSealed:
		return ledger.ErrLimit.Errorf("a sealed grant is at most %d bytes", wire.MaxSealed)
	case max(len(order.Caption), len(order.OwnCaption)) > wire.MaxCaption:
		return ledger.ErrLimit.Errorf("a sealed caption is at most %d bytes", wire.MaxCaption)
	case len(order.Sealed) == 0 || sha256.Sum256(order.Sealed) != order.GrantDigest:
		return ledger.ErrBadSignature.Errorf("the sealed grant is not the one that the owner signed")
	case order.ProviderKey != key:
		return ledger.ErrStale.Errorf("%s has another key now", order.Provider)
	}
	return nil
}

// keyFor returns the key of the order's provider, or for a standing grant its team.
func keyFor(tx *state.Tx, order *wire.Order) (ledger.PublicKey, error) {
	registration, err := GetProvider(tx, order.Provider)
	if err == nil {
		return registration.Key, nil
	}
	team, errTeam := GetTeam(tx, order.Provider)
	switch {
	case errTeam != nil:
		return ledger.PublicKey{}, err
	case order.Kind() != wire.Standing:
		return team.Key, ledger.ErrInvalid.Errorf("%s is a team, and takes only standing grants", team.Name)
	}
	return team.Key, nil
}

func (s *subject) directKey() string {
	return layout.GrantKey(s.pool.Name, s.pool.Attempt, s.record.ID, s.party.Provider)
}

func (s *subject) storeDirect(sealed []byte) {
	storage.PutUntilSweep(s.tx, s.directKey(), sealed)
	// If this is the retry of a grant that lost a race with the commit, the
	// invalid write has no marker, and no sweep would find it.
	s.tx.Private.Remove(layout.GrantKey(s.pool.Name, s.pool.PriorAttempt, s.record.ID, s.party.Provider))
}

// revoke uses up the order's sequence number even if there is no grant, which voids one that an endorser held back.
func (s *subject) revoke() error {
	if s.party.Grant == nil {
		s.saveIndex()
		return nil
	}
	next := s.party.Revoke(s.moment())
	if s.party.Revoked {
		s.party = next
		return s.save()
	}
	storage.PurgeWithMarker(s.tx, s.directKey())
	s.purgeShares()
	s.party = next
	return s.log(wire.Event{Kind: wire.Revoke})
}
