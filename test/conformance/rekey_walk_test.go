package conformance

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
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
			if call.Function == "Lookup" { // a majority has shown the new key's records, and the put now counts on from them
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

func TestARekeyIsNotFinishedByAPeersWordThatARecordIsErased(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, old, to := t.Context(), n.Owner(), crypto.NewSeed()
		putSmall(n, old, 1)
		must.Get(old.BeginRekey(ctx, to))
		heir := n.Hooked(testnet.Hospital, testnet.On("Publish", func(client.Call, func(client.Call) ([]byte, error)) ([]byte, error) {
			return nil, ledger.ErrErased.Errorf("a lie")
		}), nil).Owner(to)
		if n.Refused(testnet.Second(heir.FinishRekey(ctx, client.RekeyOptions{})), ledger.ErrBusy); !must.Get(heir.RekeyIsUnfinished(ctx)) {
			t.Fatal("it counts as finished")
		}
	})
}

func TestAPeerThatHidesACopysNoteCausesNoSecond(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, old, to := t.Context(), n.Owner(), crypto.NewSeed()
		putSmall(n, old, 2)
		must.Get(old.BeginRekey(ctx, to))
		killed := n.Hooked(testnet.Hospital, testnet.Drop("EraseAll", new(client.Call)), nil)
		n.Refused(testnet.Second(killed.Owner(to).FinishRekey(ctx, client.RekeyOptions{})), ledger.ErrUnavailable)
		lied := n.Hooked(testnet.Hospital, nil, testnet.Lie("GetViews", func(views *[]wire.View) {
			for at := range *views {
				(*views)[at].Note = nil
			}
		}))
		must.Get(lied.Owner(to).FinishRekey(ctx, client.RekeyOptions{}))
		n.RequireWhole(to, 2, 2)
	})
}

type undeletableBlobs struct{ client.Blobs }

func (undeletableBlobs) Delete(context.Context, ledger.Hash) error { return errors.New("read-only") }

func TestABlobThatStaysLeavesNoGrantRunningInARekey(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, old, to, pool := t.Context(), n.Owner(), crypto.NewSeed(), n.Pool(4, ledger.Schedule{})
		must.Get(old.Erase(ctx, n.Put(old, pool)))
		putSmall(n, old, 255) // so that the granted one is on the next page
		granted := n.Put(old, pool)
		grantee, _ := n.Provider(testnet.Insurer)
		n.Grant(old, grantee, granted)
		must.Get(old.BeginRekey(ctx, to))
		config := n.Config(testnet.Hospital)
		config.Blobs = undeletableBlobs{config.Blobs}
		if _, err := client.New(config).Owner(to).FinishRekey(ctx, client.RekeyOptions{}); err == nil {
			t.Fatal("the blob store's fault is not reported")
		}
		n.Refused(n.Read(grantee, granted), ledger.ErrRevoked)
	})
}
