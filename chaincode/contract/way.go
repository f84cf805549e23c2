package contract

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// Fabric drops a transaction if anything that it read has changed, so whoever rewrites a
// shared key in every block can starve others for ever. An organisation that keeps losing
// asks for the right of way. While it has that, the others' calls that can be repeated at
// will and that write what others read are refused, and those already endorsed are invalid.
const (
	wayLasts = 10 * time.Second
	wayRest  = 20 * time.Second // before the same organisation may ask again
)

// ways says when each organisation's latest right of way ends.
type ways map[string]time.Time

// AskWay gives the caller's organisation the right of way.
func (*rules) AskWay(tx *transaction) error {
	if err := cmp.Or(tx.requireMember(), tx.requireTimely(maxSkew), tx.giveWay()); err != nil {
		return named(err)
	}
	all, err := tx.ways()
	if err != nil {
		return named(err)
	}
	if next := all[tx.caller.Organisation].Add(wayRest); !hasPassed(next) {
		return named(ledger.ErrTooSoon.Errorf("%s can have the right of way again at %s", tx.caller.Organisation, next.Format(time.RFC3339)))
	}
	all[tx.caller.Organisation] = tx.now.Add(wayLasts)
	tx.public.put(wayKey, encode(all))
	return nil
}

func (tx *transaction) ways() (ways, error) {
	all, err := loadOrZero[ways](tx.public, wayKey)
	if all == nil {
		all = ways{}
	}
	return all, err
}

// giveWay refuses as a conflict, which clients of every release retry.
func (tx *transaction) giveWay() error {
	all, err := tx.ways()
	for _, organisation := range slices.Sorted(maps.Keys(all)) {
		if organisation != tx.caller.Organisation && !hasPassed(all[organisation]) {
			return ledger.ErrConflict.Errorf("%s has the right of way until %s", organisation, all[organisation].Format(time.RFC3339))
		}
	}
	return err
}
