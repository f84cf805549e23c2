package state

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Fabric drops a transaction if anything that it read has changed, so whoever rewrites a
// shared key in every block can starve others for ever. An organisation that keeps losing
// asks for the right of way. While it has that, the others' calls that can be repeated at
// will and that write what others read are refused, and those already endorsed are invalid.
const (
	WayLasts = 10 * time.Second
	WayRest  = 20 * time.Second // before the same organisation may ask again
)

// AskWay gives the caller's organisation the right of way.
func AskWay(tx *Tx) error {
	if err := cmp.Or(tx.RequireMember(), tx.RequireTimely(MaxSkew), tx.GiveWay()); err != nil {
		return err
	}
	all, err := tx.Ways()
	if err != nil {
		return err
	}
	if next := all[tx.Caller.Organisation].Add(WayRest); !hasPassed(next) {
		return ledger.ErrTooSoon.Errorf("%s can have the right of way again at %s", tx.Caller.Organisation, next.Format(time.RFC3339))
	}
	all[tx.Caller.Organisation] = tx.Now.Add(WayLasts)
	tx.Public.Put(layout.WayKey, wire.Encode(all))
	return nil
}

// Ways says when each organisation's latest right of way ends.
func (tx *Tx) Ways() (map[string]time.Time, error) {
	all, err := LoadOrZero[map[string]time.Time](tx.Public, layout.WayKey)
	if all == nil {
		all = map[string]time.Time{}
	}
	return all, err
}

// GiveWay refuses as a conflict, which clients of every release retry.
func (tx *Tx) GiveWay() error {
	all, err := tx.Ways()
	for _, organisation := range slices.Sorted(maps.Keys(all)) {
		if organisation != tx.Caller.Organisation && !hasPassed(all[organisation]) {
			return ledger.ErrConflict.Errorf("%s has the right of way until %s", organisation, all[organisation].Format(time.RFC3339))
		}
	}
	return err
}
