package client

import (
	"slices"
	"testing"

	"github.com/maskledger/maskledger/internal/must"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// knownEmpty returns an owner who has seen that it has no record, and so needs no ledger.
func knownEmpty() *Owner {
	o := new(Client).Owner(crypto.Seed{})
	o.keyring = o.seed.Keyring(o.ledgerID)
	o.extend(gapLimit)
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
		h := hold{o: o, keys: mapSlice(c.counters, func(counter uint64) owned { return owned{counter: counter} })}
		if h.usable() != c.want {
			t.Errorf("%v: want %t", c.counters, c.want)
		}
	}
}

func TestAHoldTakesFromOthersRatherThanLeaveAGap(t *testing.T) {
	o := knownEmpty()
	low, high := must.Get(o.hold(t.Context(), 200, 0)), must.Get(o.hold(t.Context(), 1, spareCounters))
	if slices.ContainsFunc(low.keys, func(key owned) bool { return key.id == high.keys[0].id }) {
		t.Fatal("two holds share a counter")
	}
	if must.Do(high.check(t.Context(), nil)); high.keys[0].counter > spareCounters {
		t.Fatalf("it kept counter %d", high.keys[0].counter)
	}
	high.release()
	if low.release(); len(o.held) > 0 {
		t.Fatalf("still held: %v", o.held)
	}
}
