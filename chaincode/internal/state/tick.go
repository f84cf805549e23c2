package state

import (
	"cmp"
	"maps"
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Fabric commits a transaction at any age, but peers drop its private data after some thousand
// blocks. One that was held back for so long would replace shared values with hashes of data that
// nobody has. So every transaction that writes also reads the tick, and keepers change the tick
// long before then: Fabric drops a transaction if anything that it read has changed.
const (
	tickRest = 30 * time.Second // between two of one organisation
	tickGap  = 10 * time.Second // after another's, so that a call which lost to one gets through
)

// GetTick returns the latest tick.
func GetTick(tx *Tx) (wire.Tick, error) { return LoadOrZero[wire.Tick](tx.Public, layout.TickKey) }

// Tick replaces the tick with this serial, and so voids every transaction that is endorsed and not yet committed.
// It reads nothing that another organisation can change, except by a tick. That is why it takes any member, and ignores the right of way.
func Tick(tx *Tx, serial uint64) error {
	if err := cmp.Or(tx.RequireMember(), tx.RequireTimely(MaxSkew)); err != nil {
		return err
	}
	tick, err := GetTick(tx)
	if err != nil {
		return err
	}
	if tick.Serial != serial {
		return ledger.ErrStale.Errorf("the latest tick is %d, not %d", tick.Serial, serial)
	}
	own := tx.Caller.Organisation
	next := tick.Times[own].Add(tickRest)
	for _, last := range tick.Times {
		if last.Add(tickGap).After(next) {
			next = last.Add(tickGap)
		}
	}
	if !hasPassed(next) {
		return ledger.ErrTooSoon.Errorf("%s can tick at %s", own, next.Format(time.RFC3339))
	}
	times := map[string]time.Time{}
	maps.Copy(times, tick.Times)
	times[own] = tx.Now
	tx.Public.Put(layout.TickKey, wire.Encode(wire.Tick{Serial: serial + 1, Transaction: tx.Stub.GetTxID(), Times: times}))
	return nil
}

// expireWithTick ties a transaction that writes to the present tick. Queries stay free of it, so that their endorsers agree.
func (tx *Tx) expireWithTick() error {
	if len(tx.Public.written)+len(tx.Private.written) == 0 {
		return nil
	}
	_, err := tx.Public.Get(layout.TickKey)
	return err
}
