package contract

import (
	"cmp"
	"errors"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/consent"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// getMissing names the private data of these records that this peer lacks. Peers differ, so only evaluate it.
func getMissing(tx *state.Tx, ids []ledger.ID) ([]wire.Missing, error) {
	if err := tx.RequireMember(); err != nil {
		return nil, err
	}
	if err := consent.PrefetchRecords(tx, ids); err != nil {
		return nil, err
	}
	all := []wire.Missing{}
	for _, id := range ids {
		parts, err := missingParts(tx, id)
		if ledger.CodeOf(err) == ledger.ErrUnavailable {
			return nil, err
		}
		if len(parts) > 0 {
			all = append(all, wire.Missing{Record: id, Parts: parts})
		}
	}
	return all, nil
}

// missingParts passes over damage of other kinds, which is for an audit to name.
func missingParts(tx *state.Tx, id ledger.ID) (parts []string, failure error) {
	stored, err := storage.LiveRecord(tx, id)
	if ledger.CodeOf(err) == ledger.ErrErased { // only the proof that its slot is empty is left to lose
		if _, err := storage.CurrentKeys(tx, []ledger.ID{id}); errors.Is(err, state.ErrMissing) {
			return []string{wire.PartSlot}, nil
		}
	}
	if err != nil {
		return nil, err
	}
	check := func(part string, err error) {
		if !errors.Is(err, state.ErrMissing) {
			failure = cmp.Or(failure, err)
		} else if !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	storage.ReadAll(tx, stored, check)
	consent.ReadAll(tx, id, check)
	return parts, failure
}
