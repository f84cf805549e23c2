package bridge

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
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
