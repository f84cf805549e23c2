package contract

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetGrant returns the caller's sealed direct grant of a record, or why there is none.
func (*rules) GetGrant(tx *transaction, idHex string) (string, error) {
	id, err := ledger.ParseID(idHex)
	if err != nil {
		return refuse(err)
	}
	held, err := tx.held(id, nil)
	if err != nil {
		return refuse(err)
	}
	if held.Order.Standing != nil {
		return refuse(ledger.ErrNotGranted.Errorf("your grant of %s is a standing one, and only a later maskledger can claim it", id.Short()))
	}
	return reply(wire.SealedGrant{Entry: *held.Entry, Epoch: held.Epoch, Sealed: held.Order.Sealed}, nil)
}

// GetGrants returns the grant of each record that the caller or one of its teams has, or why there is none.
func (*rules) GetGrants(tx *transaction, idsJSON string) (string, error) {
	ids, err := parseList[ledger.ID](idsJSON, wire.MaxClaim)
	if err = cmp.Or(tx.requireMember(), err); err == nil {
		own := lists.Map(ids, func(id ledger.ID) string { return partyKey(tx.caller.Name(), id) })
		err = cmp.Or(tx.prefetch(ids, recordKey, tombstoneKey), tx.glanceAtShares(own))
	}
	teams, errTeams := tx.memberships(tx.caller.Name())
	if err = cmp.Or(err, errTeams); err != nil {
		return refuse(err)
	}
	return reply(mapAll(ids, func(id ledger.ID) (wire.Held, error) {
		held, err := tx.held(id, teams)
		if err != nil && ledger.CodeOf(err) != ledger.ErrUnavailable {
			return wire.Held{Refusal: ledger.FormatError(err)}, nil
		}
		return held, err
	}))
}

func (tx *transaction) held(id ledger.ID, teams wire.Memberships) (wire.Held, error) {
	var refusal error
	for _, name := range append([]string{tx.caller.Name()}, slices.Sorted(maps.Keys(teams))...) {
		s, err := tx.party(id, name)
		if err != nil {
			return wire.Held{}, err
		}
		if err = s.requireAccess(); err == nil {
			return s.held(teams[name])
		}
		if refusal == nil || (ledger.CodeOf(refusal) == ledger.ErrNotGranted && s.party.Grant != nil) {
			refusal = err
		}
	}
	return wire.Held{}, refusal
}

func (s *subject) held(teamSeed []byte) (wire.Held, error) {
	entry, err := s.tx.entry(s.record.ID)
	held := wire.Held{Entry: &entry, Epoch: s.pool.Epoch.Number, Order: s.party.Grant, TeamSeed: teamSeed}
	switch {
	case err != nil:
	case held.Order.Standing == nil:
		held.Order.Sealed, err = s.tx.private.get(s.directKey())
	default:
		var stored storedShares
		stored, held.Key, err = s.standing()
		held.Order.Sealed = stored.Grant
	}
	return held, err
}

// standing returns a live standing grant's sealed parts, and the record's key.
func (s *subject) standing() (storedShares, []byte, error) {
	stored, errShares := s.shares()
	key, errKey := s.tx.encapsulatedKey(s.pool, s.tx.records[s.record.ID])
	return stored, key, cmp.Or(errShares, errKey)
}

// requireAccess only explains. What keeps a provider out is that no other
// epoch's key decrypts, and that stewards check for themselves.
func (s *subject) requireAccess() error {
	switch id := s.record.ID.Short(); {
	case s.party.Grant == nil:
		return ledger.ErrNotGranted.Errorf("the owner of %s has not granted it to %s", id, s.party.Provider)
	case s.party.Revoked:
		return ledger.ErrRevoked.Errorf("the owner of %s revoked your access", id)
	case s.party.Grant.Lasts() && hasPassed(s.party.Grant.Until):
		return ledger.ErrExpired.Errorf("your access to %s ended at %s", id, s.party.Grant.Until.Format(time.RFC3339))
	case !s.party.Grant.Lasts() && s.party.Grant.Epoch != s.pool.Epoch.Number:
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
	if s.party.Reads == 0 || (!s.party.Revoked && s.party.Grant.Epoch == s.pool.Epoch.Number && tx.now.Sub(s.party.ReadsSince) >= readWindow) {
		s.party.Reads, s.party.ReadsSince = 0, tx.now
	}
	if s.party.Reads++; s.party.Reads > maxReads {
		return nil
	}
	return named(s.log(wire.Event{Kind: wire.Read}))
}
