package contract

import (
	"crypto/sha256"
	"time"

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
	tx, pool := s.tx, s.pool
	registration, err := tx.provider(order.Provider)
	if err != nil {
		return err
	}
	switch {
	case len(order.Sealed) > wire.MaxSealed:
		return ledger.ErrLimit.Errorf("a sealed grant is at most %d bytes", wire.MaxSealed)
	case len(order.Sealed) == 0 || sha256.Sum256(order.Sealed) != order.GrantDigest:
		return ledger.ErrBadSignature.Errorf("the sealed grant is not the one that the owner signed")
	case order.Epoch != pool.Epoch.Number:
		return ledger.ErrStale.Errorf("pool %q is in epoch %d, not %d", pool.Name, pool.Epoch.Number, order.Epoch)
	case order.ProviderKey != registration.Key:
		return ledger.ErrStale.Errorf("%s has another key now", order.Provider)
	case order.Action == wire.Renew && (s.party.Grant == nil || s.party.Revoked):
		return ledger.ErrRevoked.Errorf("%s has no grant of %s to renew", order.Provider, order.Record.Short())
	}
	key := grantKey(pool.Name, pool.Attempt, order.Record, order.Provider)
	tx.private.put(key, order.Sealed)
	tx.public.put(key, encode(true))
	// If this is the retry of a grant that lost a race with the commit, the
	// invalid write has no marker, and no sweep would find it.
	tx.private.remove(grantKey(pool.Name, pool.PriorAttempt, order.Record, order.Provider))

	order.Sealed = nil
	s.party.Grant, s.party.Revoked, s.party.Reads = &order, false, 0
	if order.Action == wire.Grant {
		s.party.Request, s.party.Denials, s.party.Refused = nil, 0, false
	}
	return s.log(order.Action, order.Until, nil)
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
	s.tx.purgeGrant(grantKey(s.pool.Name, s.pool.Attempt, s.record.ID, party.Provider))
	party.Revoked = true
	return s.log(wire.Revoke, time.Time{}, nil)
}

// endRenewal notes that a renewal may have been sealed for this epoch, though it lost its race.
func (s *subject) endRenewal() {
	if p := &s.party; p.Grant != nil && !p.Grant.Until.IsZero() && (!p.Revoked || p.Exposed < p.Grant.Epoch) {
		p.Exposed = s.pool.Epoch.Number
	}
}

// GetGrant returns the caller's sealed grant of a record, or why there is none.
func (*rules) GetGrant(tx *transaction, idHex string) (string, error) {
	id, err := ledger.ParseID(idHex)
	if err != nil {
		return refuse(err)
	}
	s, err := tx.subject(id, tx.caller.Name())
	if err != nil {
		return refuse(err)
	}
	if err := s.requireAccess(); err != nil {
		return refuse(err)
	}
	grant := wire.SealedGrant{Epoch: s.pool.Epoch.Number}
	if grant.Entry, err = tx.entry(id); err != nil {
		return refuse(err)
	}
	grant.Sealed, err = tx.private.get(grantKey(s.pool.Name, s.pool.Attempt, id, s.party.Provider))
	return reply(grant, err)
}

// requireAccess only explains. What keeps a provider out is that no other
// epoch's grant decrypts.
func (s *subject) requireAccess() error {
	switch id := s.record.ID.Short(); {
	case s.party.Grant == nil:
		return ledger.ErrNotGranted.Errorf("the owner of %s has not granted it to %s", id, s.party.Provider)
	case s.party.Revoked:
		return ledger.ErrRevoked.Errorf("the owner of %s revoked your access", id)
	case s.party.Grant.Epoch != s.pool.Epoch.Number:
		return ledger.ErrExpired.Errorf("your access to %s ended when pool %q moved to epoch %d", id, s.pool.Name, s.party.Grant.Epoch+1)
	}
	return nil
}

// Reads beyond this rate leave no trace, or a provider could bury the rest of the history.
const (
	maxReads   = 10
	readWindow = 5 * time.Minute
)

// ReportRead adds the caller's word that it read a record to that record's
// history. A read can end after its grant did, so any past grant will do.
func (*rules) ReportRead(tx *transaction) error {
	s, _, err := tx.callerSubject()
	if err != nil {
		return named(err)
	}
	if s.party.Grant == nil {
		return named(s.requireAccess())
	}
	if s.party.Reads == 0 || (s.requireAccess() == nil && tx.now.Sub(s.party.ReadsSince) >= readWindow) {
		s.party.Reads, s.party.ReadsSince = 0, tx.now
	}
	if s.party.Reads++; s.party.Reads > maxReads {
		return nil
	}
	return named(s.log(wire.Read, time.Time{}, nil))
}
