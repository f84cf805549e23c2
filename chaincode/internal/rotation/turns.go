package rotation

import (
	"strings"
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// After this many unfinished attempts in an epoch, an organisation waits a stall before each further one.
const maxAbandoned = 3

// takeTurn decides whether the caller may begin to prepare the next epoch, and returns its attempt's first progress.
func takeTurn(tx *state.Tx, pool *ledger.Pool) (wire.Progress, error) {
	own := tx.Caller.Organisation
	fresh := wire.Progress{Updated: tx.Now, Organisation: own, Began: tx.Now}
	keepers, err := tx.Keepers()
	if err != nil {
		return fresh, err
	}
	if pool.Next == nil && len(pool.Abandoned) == 0 {
		return fresh, requireFirstInTurn(tx, pool, keepers)
	}
	last, err := storage.Progress(tx, pool)
	if err != nil {
		return fresh, err
	}
	if last.Organisation == own {
		fresh.Began = last.Began
	}
	switch {
	case pool.Next == nil:
	case pool.Epoch.Number > 0 && !keepers.Has(pool.Next.Keeper):
		// A removed keeper may still hold the ratio, so even its finished work can go.
	case pool.Next.Prepared:
		err = ledger.ErrExists.Errorf("the next epoch of pool %q is already prepared", pool.Name)
	case pool.Next.Keeper != tx.Caller.Name():
		err = requireLostTurn(tx, pool, last)
	}
	if err == nil && last.Organisation == own && pool.Abandoned[own] >= maxAbandoned && !storage.Stalled(tx, pool, last.Updated) {
		err = ledger.ErrBusy.Errorf("%s has begun pool %q again and again, and now waits %v each time", own, pool.Name, pool.Schedule.Stall)
	}
	return fresh, err
}

func requireFirstInTurn(tx *state.Tx, pool *ledger.Pool, keepers ledger.Keepers) error {
	if pool.Epoch.Number == 0 || pool.Schedule.Turn == 0 {
		return nil
	}
	inTurn, ends := keepers.Turns(pool)[0], pool.Epoch.Started.Add(time.Duration(pool.Schedule.Turn))
	if inTurn != tx.Caller.Organisation && tx.Now.Before(ends) {
		return ledger.ErrBusy.Errorf("it is the turn of %s to prepare pool %q until %s", inTurn, pool.Name, ends.Format(time.RFC3339))
	}
	return nil
}

// requireLostTurn refuses unless the attempt under way has stalled, or its organisation has had a whole turn.
func requireLostTurn(tx *state.Tx, pool *ledger.Pool, last wire.Progress) error {
	all, err := tx.Ways()
	if err != nil {
		return err
	}
	// A keeper that needed the right of way is being starved, and may have to wait this long for its next.
	starved := all[last.Organisation].Add(state.WayRest + state.WayLasts + state.MaxSkew)
	if storage.Stalled(tx, pool, last.Updated) && (!all[last.Organisation].After(last.Began) || storage.Stalled(tx, pool, starved)) {
		return nil
	}
	keys, err := keysToUpload(tx, pool, last)
	if err != nil {
		return err
	}
	// A turn is a stall for each upload, and three for the rest.
	steps := 3 + (pool.Shards+wire.MaxUpload-1)/wire.MaxUpload + (keys+wire.MaxUpload-1)/wire.MaxUpload
	if last.Organisation != tx.Caller.Organisation && !last.Began.IsZero() && tx.Now.Sub(last.Began)/time.Duration(steps) >= time.Duration(pool.Schedule.Stall) {
		return nil
	}
	return ledger.ErrBusy.Errorf("%s is preparing pool %q; another keeper may take over after %v without progress", pool.Next.Keeper, pool.Name, pool.Schedule.Stall)
}

func organisationOf(name string) string {
	organisation, _, _ := strings.Cut(name, "/")
	return organisation
}

// skewOf keeps a fast clock from making a live attempt look stalled.
func skewOf(pool *ledger.Pool) time.Duration {
	return min(state.MaxSkew, time.Duration(pool.Schedule.Stall)/2)
}
