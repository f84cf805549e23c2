package contract

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/consent"
	"github.com/maskledger/maskledger/chaincode/internal/rotation"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Storage, rotation and consent meet only in these functions.

// publish adds records, with the grants that their owners have ordered in advance.
func publish(tx *state.Tx, pool string, revision uint64, records []ledger.Record, submissions []wire.Submission) error {
	if err := storage.Publish(tx, pool, revision, records, submissions); err != nil {
		return err
	}
	return consent.Advance(tx, records, submissions)
}

// erase purges all that is private about a record.
func erase(tx *state.Tx, tombstone ledger.Tombstone) (ledger.Tombstone, error) {
	if err := cmp.Or(tx.RequireMember(), tx.GiveWay()); err != nil {
		return tombstone, err
	}
	pool, err := storage.Erase(tx, &tombstone)
	if err != nil {
		return tombstone, err
	}
	return tombstone, consent.Forget(tx, pool, tombstone.Record)
}

// eraseAll erases all of the records, or none.
func eraseAll(tx *state.Tx, tombstones []ledger.Tombstone) error {
	if err := consent.PrefetchRecords(tx, lists.Map(tombstones, func(t ledger.Tombstone) ledger.ID { return t.Record })); err != nil {
		return err
	}
	for _, tombstone := range tombstones {
		if _, err := erase(tx, tombstone); err != nil {
			return err
		}
	}
	return nil
}

// commitRevocation starts the prepared epoch, for an owner who has revoked a grant of the current one.
func commitRevocation(tx *state.Tx, order wire.Order) (ledger.Epoch, error) {
	pool, err := consent.AcceptRotation(tx, order)
	if err != nil {
		return ledger.Epoch{}, err
	}
	return rotation.Commit(tx, pool)
}

// removeKeeper leaves an organisation with no steward, if that keeper was it.
func removeKeeper(tx *state.Tx, commonName string) error {
	if err := rotation.RemoveKeeper(tx, commonName); err != nil {
		return err
	}
	return consent.Dismiss(tx, commonName)
}
