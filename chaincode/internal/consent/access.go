package consent

import (
	"cmp"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetGrant returns the caller's sealed direct grant of a record, or why there is none.
func GetGrant(tx *state.Tx, id ledger.ID) (wire.SealedGrant, error) {
	held, err := findHeld(tx, id, tx.Caller.Name(), nil)
	if err != nil {
		return wire.SealedGrant{}, err
	}
	if held.Order.Kind() != wire.Direct {
		return wire.SealedGrant{}, ledger.ErrNotGranted.Errorf("your grant of %s is a standing one, and only a later maskledger can claim it", id.Short())
	}
	return wire.SealedGrant{Entry: *held.Entry, Epoch: held.Epoch, Sealed: held.Order.Sealed}, nil
}

// GetGrants returns the grant of each record that the caller or one of its teams has, or why there is none.
func GetGrants(tx *state.Tx, ids []ledger.ID) ([]wire.Held, error) {
	if err := tx.RequireMember(); err != nil {
		return nil, err
	}
	teams, err := loadMemberships(tx, tx.Caller.Name())
	if err != nil {
		return nil, err
	}
	return grantsOf(tx, tx.Caller.Name(), teams, ids)
}

func grantsOf(tx *state.Tx, own string, teams wire.Memberships, ids []ledger.ID) ([]wire.Held, error) {
	rows := lists.Map(ids, func(id ledger.ID) string { return layout.PartyKey(own, id) })
	if err := cmp.Or(storage.Prefetch(tx, ids, layout.RecordKey, layout.TombstoneKey), glanceAtShares(tx, rows)); err != nil {
		return nil, err
	}
	return lists.TryMap(ids, func(id ledger.ID) (wire.Held, error) {
		held, err := findHeld(tx, id, own, teams)
		if err != nil && ledger.CodeOf(err) != ledger.ErrUnavailable {
			return wire.Held{Refusal: ledger.FormatError(err)}, nil
		}
		return held, err
	})
}

func findHeld(tx *state.Tx, id ledger.ID, own string, teams wire.Memberships) (wire.Held, error) {
	var refusal error
	for _, name := range append([]string{own}, slices.Sorted(maps.Keys(teams))...) {
		s, err := readSubject(tx, id, name)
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
	entry, err := storage.GetRecord(s.tx, s.record.ID)
	held := wire.Held{Entry: &entry, Epoch: s.pool.Epoch.Number, Order: s.party.Grant, TeamSeed: teamSeed}
	switch {
	case err != nil:
	case held.Order.Kind() == wire.Direct:
		held.Order.Sealed, err = s.tx.Private.Get(s.directKey())
	default:
		var stored storedShares
		stored, held.Key, err = s.standing()
		held.Order.Sealed, held.Order.Note = stored.Grant, stored.Note
	}
	return held, err
}

// standing returns a live standing grant's sealed parts, and the record's key.
func (s *subject) standing() (storedShares, []byte, error) {
	stored, errShares := s.shares()
	key, errKey := storage.EncapsulatedKey(s.tx, s.pool, s.stored)
	return stored, key, cmp.Or(errShares, errKey)
}

// requireAccess goes by the endorser's clock, since a caller could give any time.
func (s *subject) requireAccess() error {
	return s.party.RequireAccess(party.Moment{Time: state.EndorserTime(), Epoch: s.pool.Epoch.Number})
}

// ReportRead adds the caller's word that it read a record to that record's
// history.
func ReportRead(tx *state.Tx, input wire.SealedRequest) error {
	s, err := callerSubject(tx, input)
	if err != nil {
		return err
	}
	next, counted, err := s.party.Read(s.moment())
	if err != nil || !counted {
		return err
	}
	s.party = next
	return s.log(wire.Event{Kind: wire.Read})
}
