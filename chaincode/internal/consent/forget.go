package consent

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Forget purges an erased record's requests, grants and history.
func Forget(tx *state.Tx, pool *ledger.Pool, id ledger.ID) error {
	dead, errDead := storage.DeadAttempts(tx, pool)
	known, err := indexOf(tx, id)
	if err := cmp.Or(errDead, err); err != nil {
		return err
	}
	for _, provider := range known.Providers {
		row, err := state.LoadOrZero[party.State](tx.Private, layout.PartyKey(provider, id))
		if err != nil {
			return err
		}
		if row.Shares != "" {
			storage.PurgeWithMarker(tx, row.Shares)
		}
		tx.Public.Remove(layout.OpenRequestKey(provider, id))
		tx.Private.Remove(layout.PartyKey(provider, id))
		storage.PurgeWithMarker(tx, layout.GrantKey(pool.Name, pool.Attempt, id, provider))
		for _, old := range dead {
			tx.Private.Remove(layout.GrantKey(pool.Name, old.Attempt, id, provider))
		}
	}
	for page := range known.Events/historyPageSize + 1 {
		tx.Private.Remove(layout.HistoryKey(id, page))
	}
	tx.Private.Remove(layout.ConsentKey(id))
	tx.Public.Remove(layout.ConsentMarkKey(id))
	return nil
}
