package rotation

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
)

// The most that one Sweep purges.
const (
	sweepPages  = 512
	sweepGrants = 1000
)

// Sweep purges part of a pool's oldest dead attempt. Any member may call it,
// until GetPool shows nothing unswept.
func Sweep(tx *state.Tx, name string) error {
	if err := cmp.Or(tx.RequireMember(), tx.GiveWay()); err != nil {
		return err
	}
	pool, err := tx.Pool(name)
	if err != nil {
		return err
	}
	attempts, err := storage.DeadAttempts(tx, pool)
	if err != nil || len(attempts) == 0 {
		return err
	}
	dead := attempts[0]
	// An unlinked record keeps its keys outside the pages.
	if err := storage.RequireLinked(tx, pool, dead.Attempt, dead.Ended); err != nil {
		return err
	}
	grants, err := tx.Public.Under(layout.GrantPrefix(name, dead.Attempt), sweepGrants)
	if err != nil {
		return err
	}
	for _, key := range grants {
		storage.PurgeWithMarker(tx, key)
	}
	moreNotes, err := storage.SweepNotes(tx, name, dead.Attempt)
	if err != nil {
		return err
	}
	if dead.Pages == 0 {
		slots, err := storage.SlotCount(tx, pool)
		if err != nil {
			return err
		}
		// A Link that lost a race wrote past the last slot, and even invalid writes can be replayed.
		dead.Pages = storage.PageCount(slots + wire.MaxLink)
	}
	for last := min(dead.Pages, dead.Swept+sweepPages); dead.Swept < last; dead.Swept++ {
		if err := storage.PurgeKeyPage(tx, pool, dead.Attempt, dead.Swept); err != nil {
			return err
		}
	}
	if dead.Swept < dead.Pages || len(grants) == sweepGrants || moreNotes {
		tx.Public.Put(layout.DeadKey(name, dead.Attempt), wire.Encode(dead))
		return nil
	}
	storage.PurgeShards(tx, pool, dead.Attempt) // again, for an upload that was ordered after its attempt ended
	tx.Public.Remove(layout.DeadKey(name, dead.Attempt))
	return nil
}
