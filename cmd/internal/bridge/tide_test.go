package bridge

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestResultsWaitForEachOtherOnlyInAFlood(t *testing.T) {
	for _, test := range []struct {
		name               string
		gap                time.Duration
		patients, messages int
		soonest, latest    time.Duration // when the first load is due
	}{
		{"a trickle", 200 * time.Millisecond, 1, 1000, 0, 2 * time.Second},
		{"a flood that ends", 10 * time.Millisecond, 100, 200, 2 * time.Second, 2300 * time.Millisecond},
		{"a full load", 10 * time.Millisecond, 1, 1000, 500 * time.Millisecond, 600 * time.Millisecond},
		{"a flood that goes on", 50 * time.Millisecond, 100, 1000, longestHold, longestHold + time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			b := &Bridge{queue: must.Get(queue.Open(t.TempDir(), crypto.Seed{}))}
			b.Metrics = metrics.NewBridge(func(context.Context) error { return nil })
			c, start := must.Get(newCourier(b)), time.Now()
			for at := 0; ; at++ {
				if at < test.messages {
					c.add(queue.Item{ID: fmt.Sprintf("%04d", at), Received: time.Now(), Patient: queue.Patient{Number: fmt.Sprint(at % test.patients)}}, queue.Status{})
					c.tide.note()
				}
				if at >= len(c.tide.latest) {
					if due, _ := c.takeDue(); len(due) > 0 {
						break
					}
				}
				time.Sleep(test.gap)
			}
			if waited := time.Since(start); waited < test.soonest || waited > test.latest {
				t.Errorf("in %s the first load waited %s", test.name, waited)
			}
		})
	}
}

func TestRoundsStartInWaves(t *testing.T) {
	b := &Bridge{queue: must.Get(queue.Open(t.TempDir(), crypto.Seed{}))}
	b.Metrics = metrics.NewBridge(func(context.Context) error { return nil })
	c := must.Get(newCourier(b))
	for at := range 3 * patientsAtOnce {
		c.add(queue.Item{ID: fmt.Sprintf("%04d", at), Patient: queue.Patient{Number: fmt.Sprint(at)}}, queue.Status{})
	}
	first, _ := c.takeDue()
	for at, items := range first {
		c.forget(items[0].Number, items[0].ID)
		c.finish(items[0].Number, nil)
		if due, _ := c.takeDue(); len(due) != map[bool]int{true: leastWave}[(at+1)%leastWave == 0] {
			t.Fatalf("%d start once %d have ended", len(due), at+1)
		}
	}
	if len(first) != patientsAtOnce {
		t.Fatal(len(first))
	}
}

func TestAFloodFindsItsPatientsTogether(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	for _, other := range []string{"P-1002", "P-1003"} {
		must.Do(ledgertest.Connect(ctx, r.Desk, r.Owner(), other))
	}
	must.Do(r.Desk.End(ctx, "P-1003"))
	must.Get(r.Offer(client.Offer{Number: "P-1004"}))
	desks := r.bridge.desks
	r.Eventually("a contact that no message has named", func() bool {
		for range r.bridge.courier.tide.latest {
			r.bridge.courier.tide.note()
		}
		desks.mu.Lock()
		defer desks.mu.Unlock()
		return len(desks.contacts) > 0
	})
	r.down.Store(true)
	if contact := must.Get(desks.lately(ctx, "P-1002", testnet.Born)); !contact.Since.Equal(must.Get(r.Desk.Contact(ctx, "P-1002")).Since) {
		t.Fatal(contact)
	}
	r.down.Store(false)
	for _, unconnected := range []string{"P-1003", "P-1004"} {
		r.hl7(result("A", "1", "F", number, unconnected), "MSA|AE|")
	}
}
