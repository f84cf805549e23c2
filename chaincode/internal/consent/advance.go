package consent

import (
	"cmp"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Advance carries out the orders that came with records which this transaction has published.
// It skips one that no longer holds. It reads nothing that a grantee can change, or that could keep deliveries from committing.
func Advance(tx *state.Tx, records []ledger.Record, submissions []wire.Submission) error {
	count := 0
	for at, submission := range submissions {
		if count += len(submission.Orders); count > wire.MaxAdvances {
			return ledger.ErrLimit.Errorf("one call takes at most %d advance orders", wire.MaxAdvances)
		}
		if err := advanceOne(tx, &records[at], submission.Orders); err != nil {
			return err
		}
	}
	return nil
}

func advanceOne(tx *state.Tx, record *ledger.Record, orders []wire.Order) error {
	if len(orders) == 0 {
		return nil
	}
	pool, err := tx.Pool(record.Pool)
	if err != nil {
		return err
	}
	// The record is new, so there is nothing to load. The orders use up sequence 0, which names them in claims.
	known, untouched := index{Sequence: 1}, true
	tx.Private.Assume(layout.HistoryKey(record.ID, 0), nil)
	slices.SortStableFunc(orders, func(a, b wire.Order) int { return b.Until.Compare(a.Until) })
	for _, order := range orders {
		holds, err := advanceHolds(tx, record, &order)
		if err != nil {
			return err
		}
		if !holds || slices.Contains(known.Providers, order.Provider) { // of a provider's rules, the latest date wins
			continue
		}
		s := &subject{tx: tx, record: record, pool: pool, index: known, untouched: untouched}
		s.party = party.State{Record: record.ID, Pool: pool.Name, Provider: order.Provider}
		if err := s.give(order); err != nil {
			return err
		}
		known, untouched = s.index, false
	}
	return nil
}

func advanceHolds(tx *state.Tx, record *ledger.Record, order *wire.Order) (bool, error) {
	isSound := order.Advance != nil && order.CheckShape() == nil && order.Record == record.ID && len(order.Provider) <= ledger.MaxName &&
		checkSealedParts(order) == nil && checkShares(order) == nil && requireCountersigned(tx, order) == nil &&
		record.SigningKey.Signed(order.SignedBytes(tx.Info.Ledger), order.Signature)
	if !isSound || record.Deposit == nil || order.Advance.Organisation != tx.Caller.Organisation || tx.Now.After(order.Until) || order.Condition.Made.IsZero() {
		return false, nil
	}
	contact, errContact := liveOrNil(tx, order.Advance.Contact)
	met, errRule := isMet(tx, order.Condition)
	return contact != nil && met, cmp.Or(errContact, errRule)
}
