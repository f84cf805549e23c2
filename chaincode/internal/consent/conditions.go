package consent

import (
	"bytes"

	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// asItStands returns a stored row as it is now. One write can end any number of grants, and
// touches none of their rows: the erasure of a rule, or the removal of a provider.
func asItStands(tx *state.Tx, row party.State) (party.State, error) {
	if !row.Open() && (row.Grant == nil || row.Revoked) {
		return row, nil
	}
	if left, err := HasLeft(tx, row.Provider); left || err != nil {
		row.Request = nil
		return row.EndedBy(wire.Left), err
	}
	if row.Grant == nil || row.Grant.Condition == nil {
		return row, nil
	}
	met, err := isMet(tx, row.Grant.Condition)
	if !met {
		row = row.EndedBy(wire.RuleEnded)
	}
	return row, err
}

// asQueriesGiveIt is asItStands for views and inboxes.
func asQueriesGiveIt(tx *state.Tx, row party.State) (wire.Party, error) {
	row, err := asItStands(tx, row)
	return row.Wire(), err
}

func isMet(tx *state.Tx, condition *wire.Condition) (bool, error) {
	rule, err := liveOrNil(tx, condition.Record)
	return rule != nil && bytes.Equal(rule.Record.Signature, condition.Signature), err
}

func liveOrNil(tx *state.Tx, id ledger.ID) (*storage.StoredRecord, error) {
	stored, err := storage.LiveRecord(tx, id)
	if err == nil {
		return stored, nil
	}
	if code := ledger.CodeOf(err); code == ledger.ErrNotFound || code == ledger.ErrErased {
		return nil, nil
	}
	return nil, err
}

func requireMet(tx *state.Tx, order *wire.Order) error {
	if order.Condition == nil {
		return nil
	}
	met, err := isMet(tx, order.Condition)
	if err == nil && !met {
		err = ledger.ErrRevoked.Errorf("rule %s has ended", order.Condition.Record.Short())
	}
	return err
}
