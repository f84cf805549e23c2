package contract

import (
	"slices"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const maxKeepers = 16 // of one organisation

// AddKeeper names a keeper of the calling admin's own organisation.
func (*rules) AddKeeper(tx *transaction, commonName string) error {
	return named(tx.changeKeepers(func(names []string) ([]string, error) {
		switch {
		case slices.Contains(names, commonName):
			return names, nil
		case len(names) >= maxKeepers:
			return nil, ledger.ErrLimit.Errorf("an organisation has at most %d keepers", maxKeepers)
		}
		return append(names, commonName), ledger.Identity{Organisation: tx.caller.Organisation, CommonName: commonName}.Check()
	}))
}

// RemoveKeeper reverses AddKeeper. If that keeper was the steward, there then is none.
func (*rules) RemoveKeeper(tx *transaction, commonName string) error {
	return named(tx.changeKeepers(func(names []string) ([]string, error) {
		at := slices.Index(names, commonName)
		if at < 0 {
			return nil, ledger.ErrNotFound.Errorf("%.80q is not a keeper of %s", commonName, tx.caller.Organisation)
		}
		return slices.Delete(names, at, at+1), tx.dismiss(commonName)
	}))
}

// GetKeepers returns every organisation's keepers.
func (*rules) GetKeepers(tx *transaction) (string, error) { return reply(tx.keepers()) }

func (tx *transaction) changeKeepers(change func([]string) ([]string, error)) error {
	if err := tx.requireAdmin(); err != nil {
		return err
	}
	keepers, err := tx.keepers()
	if err != nil {
		return err
	}
	organisation := tx.caller.Organisation
	if keepers[organisation], err = change(keepers[organisation]); err != nil {
		return err
	}
	if len(keepers[organisation]) == 0 {
		delete(keepers, organisation)
	}
	tx.public.put(keepersKey, encode(keepers))
	return nil
}

func (tx *transaction) keepers() (ledger.Keepers, error) {
	keepers, err := loadOrZero[ledger.Keepers](tx.public, keepersKey)
	if keepers == nil {
		keepers = ledger.Keepers{}
	}
	return keepers, err
}

// requireRotator admits keepers, and admins for a new pool's first epoch.
func (tx *transaction) requireRotator(pool *ledger.Pool) error {
	if pool.Epoch.Number == 0 && tx.admin {
		return tx.requireAdmin()
	}
	return tx.requireKeeper()
}
