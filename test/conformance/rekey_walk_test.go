package conformance

import (
	"fmt"
	"sync"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func putSmall(n *testnet.Net, owner *client.Owner, count int) {
	files := make([]client.File, count)
	for at := range files {
		files[at] = client.FileOf(fmt.Sprint(at), []byte("result"))
	}
	for _, stored := range owner.PutAll(n.Context(), files, client.PutOptions{}) {
		must.Do(stored.Err)
	}
}

type watchedCache struct {
	*testnet.Cache
	loaded sync.Map
}

func (c *watchedCache) Load(name string) ([]byte, error) {
	c.loaded.Store(name, true)
	return c.Cache.Load(name)
}

func TestARekeyLoadsNoIndexAndLeavesNone(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		const anyIndex = 128 * 64 // each has at least so many IDs and stamps
		r, to := newRobbed(n), crypto.NewSeed()
		old := newDevice(n, testnet.Hospital, r.Seed)
		old.list()
		before, cache := old.cache.Copy(), &watchedCache{Cache: old.cache}
		must.Do(r.rekey(n.Cached(testnet.Hospital, cache), to))
		indexes := 0
		for name, content := range cache.Notes {
			_, isLoaded := cache.loaded.Load(name)
			wasIndex := len(before.Notes[name]) >= anyIndex
			if wasIndex {
				indexes++
			}
			if len(content) >= anyIndex || (wasIndex && (isLoaded || len(content) > 0)) {
				t.Errorf("a note of %d bytes now has %d; loaded: %v", len(before.Notes[name]), len(content), isLoaded)
			}
		}
		if indexes != 2 {
			t.Fatalf("there were %d indexes, and not the key's own and its stock's", indexes)
		}
	})
}

func TestTwoRunsOfALongRekeyCopyNothingTwice(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		const records = 260 // two pages
		ctx, old, to := t.Context(), n.Owner(), crypto.NewSeed()
		putSmall(n, old, records)
		must.Get(old.BeginRekey(ctx, to))
		// The other run overtakes this one's first batch, copies both pages, and dies before it erases any.
		published, count := make(chan struct{}), 0
		other := n.Hooked(testnet.Lab, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if call.Function == "EraseAll" {
				<-published
				return nil, testnet.ErrCrash
			}
			result, err := send(call)
			if call.Function == "Publish" && err == nil {
				if count++; count == 2 {
					close(published)
				}
			}
			return result, err
		}, nil)
		overtake := sync.OnceFunc(func() {
			_, err := other.Owner(to).FinishRekey(ctx, client.RekeyOptions{})
			if copies := len(must.Get(n.Client(testnet.Lab).Owner(to).Records(ctx))); err == nil || copies != records {
				t.Errorf("the other run made %d copies: %v", copies, err)
			}
		})
		c := n.Hooked(testnet.Hospital, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			overtake()
			return send(call)
		}), nil)
		moved := must.Get(c.Owner(to).FinishRekey(ctx, client.RekeyOptions{})).Moved
		if found := len(must.Get(c.Owner(to).Records(ctx))); moved != records || found != records {
			t.Fatalf("it moved %d records, and the new key has %d", moved, found)
		}
	})
}

func TestARestoreInTheMiddleOfARekeyStrandsNoCopy(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, old, to := t.Context(), n.Owner(), crypto.NewSeed()
		putSmall(n, old, 1)
		must.Get(old.BeginRekey(ctx, to))
		backup := n.Sim.State()
		putSmall(n, n.Client(testnet.Hospital).Owner(to), 140) // more than the gap that ends a count
		restore := sync.OnceFunc(func() { n.Sim.Restore(backup) })
		c := n.Hooked(testnet.Hospital, nil, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if call.Function == "GetShards" { // it has counted the new key's records, and opens the old one
				restore()
			}
			return send(call)
		})
		must.Get(c.Owner(to).FinishRekey(ctx, client.RekeyOptions{}))
		if found := must.Get(n.Client(testnet.Lab).Owner(to).Records(ctx)); len(found) != 1 || found[0].Moved.IsZero() {
			t.Fatalf("the new key finds %d records", len(found))
		}
	})
}
