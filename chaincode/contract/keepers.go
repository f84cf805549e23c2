package contract

import (
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	maxKeepers = 16 // of one organisation
	// After this many unfinished attempts in an epoch, an organisation can no
	// longer hold the turn by starting again and again.
	maxAbandoned = 3
)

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

// RemoveKeeper reverses AddKeeper.
func (*rules) RemoveKeeper(tx *transaction, commonName string) error {
	return named(tx.changeKeepers(func(names []string) ([]string, error) {
		at := slices.Index(names, commonName)
		if at < 0 {
			return nil, ledger.ErrNotFound.Errorf("%.80q is not a keeper of %s", commonName, tx.caller.Organisation)
		}
		return slices.Delete(names, at, at+1), nil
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

// requireTurn decides whether the caller may begin to prepare the next epoch.
// Turns matter because an old grant stays dead if any one keeper since then
// forgot its ratio.
func (tx *transaction) requireTurn(pool *ledger.Pool) error {
	keepers, err := tx.keepers()
	if err != nil {
		return err
	}
	if pool.Next != nil {
		return tx.requireTakeover(pool, keepers)
	}
	if pool.Epoch.Number == 0 || pool.Schedule.Turn == 0 {
		return nil
	}
	inTurn := keepers.Turns(pool)[0]
	ends := pool.Epoch.Started.Add(time.Duration(pool.Schedule.Turn))
	if inTurn != tx.caller.Organisation && pool.Abandoned[inTurn] == 0 && tx.now.Before(ends) {
		return ledger.ErrBusy.Errorf("it is the turn of %s to prepare pool %q until %s", inTurn, pool.Name, ends.Format(time.RFC3339))
	}
	return nil
}

func (tx *transaction) requireTakeover(pool *ledger.Pool, keepers ledger.Keepers) error {
	next := pool.Next
	if !keepers.Has(next.Keeper) && pool.Epoch.Number > 0 {
		return nil // a removed keeper may still hold the ratio, so even its finished work can go
	}
	if next.Prepared {
		return ledger.ErrExists.Errorf("the next epoch of pool %q is already prepared", pool.Name)
	}
	failures := pool.Abandoned[organisationOf(next.Keeper)]
	if next.Keeper == tx.caller.Name() || (failures >= maxAbandoned && failures > pool.Abandoned[tx.caller.Organisation]) {
		return nil
	}
	progress, err := tx.progress(pool)
	if err == nil && !tx.stalled(pool, progress.Updated) {
		err = ledger.ErrBusy.Errorf("%s is preparing pool %q; another keeper may take over after %v without progress", next.Keeper, pool.Name, pool.Schedule.Stall)
	}
	return err
}

func (tx *transaction) stalled(pool *ledger.Pool, lastProgress time.Time) bool {
	return tx.now.Sub(lastProgress) >= time.Duration(pool.Schedule.Stall)
}

func organisationOf(name string) string {
	organisation, _, _ := strings.Cut(name, "/")
	return organisation
}
