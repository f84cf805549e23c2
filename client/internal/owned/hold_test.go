package owned

import (
	"slices"
	"testing"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
)

// knownEmpty returns an owner who has seen that it has no record, and so needs no ledger.
func knownEmpty() *Catalogue {
	o := New(nil, crypto.Seed{}, nil)
	o.series = seriesOf(o.seed, o.ledgerID, 0)
	o.extend(gapLimit)
	o.scanned = true
	return o
}

func TestWhichCountersAreUsable(t *testing.T) {
	o := knownEmpty()
	o.extend(2 * gapLimit)
	o.slots[10].state = "published"
	for _, c := range []struct {
		counters []uint64
		want     bool
	}{
		{[]uint64{0}, true}, {[]uint64{10}, false}, {[]uint64{74}, true}, {[]uint64{75}, false},
		{[]uint64{138, 74}, true}, {[]uint64{74, 139}, false}, {[]uint64{0, 1000}, false},
	} {
		h := Hold{catalogue: o, Keys: lists.Map(c.counters, func(counter uint64) Keys { return Keys{ID: o.slots[min(counter, 383)].id, place: counter} })}
		if h.usable() != c.want {
			t.Errorf("%v: want %t", c.counters, c.want)
		}
	}
}

func TestAHoldTakesFromOthersRatherThanLeaveAGap(t *testing.T) {
	o := knownEmpty()
	low, high := must.Get(o.Hold(t.Context(), 200, 0)), must.Get(o.Hold(t.Context(), 1, 0))
	if slices.ContainsFunc(low.Keys, func(key Keys) bool { return key.ID == high.Keys[0].ID }) {
		t.Fatal("two holds share a counter")
	}
	if must.Do(o.mend(t.Context(), high, nil)); high.Keys[0].place > spareCounters {
		t.Fatalf("it kept counter %d", high.Keys[0].place)
	}
	high.Release()
	if low.Release(); len(o.held) > 0 {
		t.Fatalf("still held: %v", o.held)
	}
}
