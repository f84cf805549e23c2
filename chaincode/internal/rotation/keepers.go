package rotation

import (
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const maxKeepers = 16 // of one organisation

// AddKeeper names a keeper of the calling admin's own organisation.
func AddKeeper(tx *state.Tx, commonName string) error {
	return changeKeepers(tx, func(names []string) ([]string, error) {
		switch {
		case slices.Contains(names, commonName):
			return names, nil
		case len(names) >= maxKeepers:
			return nil, ledger.ErrLimit.Errorf("an organisation has at most %d keepers", maxKeepers)
		}
		return append(names, commonName), ledger.Identity{Organisation: tx.Caller.Organisation, CommonName: commonName}.Check()
	})
}

// RemoveKeeper reverses AddKeeper.
func RemoveKeeper(tx *state.Tx, commonName string) error {
	return changeKeepers(tx, func(names []string) ([]string, error) {
		at := slices.Index(names, commonName)
		if at < 0 {
			return nil, ledger.ErrNotFound.Errorf("%.80q is not a keeper of %s", commonName, tx.Caller.Organisation)
		}
		return slices.Delete(names, at, at+1), nil
	})
}

func changeKeepers(tx *state.Tx, change func([]string) ([]string, error)) error {
	if err := tx.RequireAdmin(); err != nil {
		return err
	}
	keepers, err := tx.Keepers()
	if err != nil {
		return err
	}
	organisation := tx.Caller.Organisation
	if keepers[organisation], err = change(keepers[organisation]); err != nil {
		return err
	}
	if len(keepers[organisation]) == 0 {
		delete(keepers, organisation)
	}
	tx.Public.Put(layout.KeepersKey, wire.Encode(keepers))
	return nil
}

// requireRotator admits keepers, and admins for a new pool's first epoch.
func requireRotator(tx *state.Tx, pool *ledger.Pool) error {
	if pool.Epoch.Number == 0 && tx.Admin {
		return tx.RequireAdmin()
	}
	return tx.RequireKeeper()
}
