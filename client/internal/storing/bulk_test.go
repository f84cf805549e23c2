package storing_test

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// onNthPublish numbers the calls from 1, in the order that they arrive.
func onNthPublish(hook func(nth int32, send func() ([]byte, error)) ([]byte, error)) testnet.Hook {
	var count atomic.Int32
	return testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		return hook(count.Add(1), func() ([]byte, error) { return send(call) })
	})
}

// requireNoLongGap checks the rule by which any device finds all of a seed's records.
func requireNoLongGap(n *testnet.Net, seed crypto.Seed, stored []client.Stored) {
	n.Helper()
	left := map[ledger.ID]bool{}
	for _, s := range stored {
		if s.Err == nil {
			left[s.ID] = true
		}
	}
	keyring := seed.Keyring(must.Get(n.Client(testnet.Lab).LedgerID(n.Context())))
	for counter, gap := uint64(0), 0; len(left) > 0; counter++ {
		if id := ledger.IDOf(ledger.PublicKey(keyring.SigningKey(counter)[32:])); left[id] {
			delete(left, id)
			gap = 0
		} else if gap++; gap > 63 {
			n.Fatalf("%d records lie beyond the gap at %d", len(left), counter)
		}
	}
}

func TestBulkPutGoesOnWhereItFailed(t *testing.T) {
	const batch, all = wire.MaxPublish, 2*wire.MaxPublish + 40
	n, seed, files := testnet.InProcess(t), crypto.NewSeed(), testnet.Files(all)
	files = append(files, files[0], client.File{Name: strings.Repeat("n", ledger.MaxFileName+1), Open: files[0].Open})
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	committed := make(chan struct{})
	owner := n.Hooked(testnet.Hospital, onNthPublish(func(nth int32, send func() ([]byte, error)) ([]byte, error) {
		if nth == 1 {
			defer close(committed)
		} else {
			<-committed
			interrupt()
		}
		return send()
	}), nil).Owner(seed)
	first := owner.PutAll(ctx, files, client.PutOptions{})
	if first[batch-1].Err != nil || !errors.Is(first[batch].Err, context.Canceled) || !errors.Is(first[all-1].Err, context.Canceled) {
		t.Fatal(first[batch-1], first[batch], first[all-1])
	}
	n.RequireWhole(seed, batch, 2*batch) // a batch that was sent keeps its blobs
	second := owner.PutAll(t.Context(), files, client.PutOptions{})
	if second[batch-1].ID != first[batch-1].ID || second[batch].Existing || second[all].ID != first[0].ID {
		t.Fatal(second[batch-1], second[batch], second[all])
	}
	n.Refused(second[all+1].Err, ledger.ErrLimit)
	n.RequireWhole(seed, all, all+batch)
}

func TestABatchThatOvertakesAFailedOneIsFound(t *testing.T) {
	const batch = wire.MaxPublish
	n, seed, files := testnet.InProcess(t), crypto.NewSeed(), testnet.Files(2*batch-1)
	files = append(files, files[0])
	overtaken := make(chan struct{})
	owner := n.Hooked(testnet.Hospital, onNthPublish(func(nth int32, send func() ([]byte, error)) ([]byte, error) {
		if nth == 1 {
			<-overtaken
			return nil, ledger.ErrUnavailable
		}
		defer close(overtaken)
		return send()
	}), nil).Owner(seed)
	stored := owner.PutAll(t.Context(), files, client.PutOptions{})
	n.Refused(stored[0].Err, ledger.ErrUnavailable)
	n.Refused(stored[2*batch-1].Err, ledger.ErrUnavailable) // it repeats a file that failed
	requireNoLongGap(n, seed, stored)
	n.Opens(n.Client(testnet.Lab).Owner(seed), stored[batch].ID, stored[2*batch-2].ID)
	n.RequireWhole(seed, batch-1, 2*batch-1)
}

func TestNoBatchIsSentAfterOneIsInDoubt(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		const inFlight = 2
		owner := n.Hooked(testnet.Hospital, onNthPublish(func(nth int32, _ func() ([]byte, error)) ([]byte, error) {
			if time.Sleep(time.Minute); nth > inFlight {
				t.Errorf("batch %d was sent", nth)
			}
			return nil, ledger.ErrUnknownOutcome
		}), nil).Owner(crypto.NewSeed())
		for _, stored := range owner.PutAll(t.Context(), testnet.Files((inFlight+1)*wire.MaxPublish), client.PutOptions{}) {
			n.Refused(stored.Err, ledger.ErrUnknownOutcome)
		}
		if kept := n.BlobCount(); kept != inFlight*wire.MaxPublish {
			t.Errorf("%d blobs are kept", kept)
		}
	})
}

func TestARefusedCounterIsNotTriedForEver(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		var first string
		taken := testnet.On("Reserve", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if first = cmp.Or(first, call.Args[0]); call.Args[0] == first {
				return nil, ledger.ErrExists // though Lookup calls it free
			}
			return send(call)
		})
		if _, err := n.Hooked(testnet.Hospital, taken, nil).Owner(crypto.NewSeed()).Address(t.Context()); err != nil {
			t.Fatal(err)
		}
	})
}

func TestACrowdOnOneOwnerLeavesNoGap(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		const crowd, failing = 200, 195
		seed, files, stored := crypto.NewSeed(), testnet.Files(crowd), make([]client.Stored, crowd)
		owner := n.Hooked(testnet.Hospital, onNthPublish(func(nth int32, send func() ([]byte, error)) ([]byte, error) {
			if time.Sleep(time.Second); nth <= failing { // meanwhile the others take ever higher counters
				return nil, ledger.ErrUnavailable
			}
			return send()
		}), nil).Owner(seed)
		must.Do(parallel.Limit(crowd, crowd, func(i int) error {
			stored[i] = owner.PutAll(t.Context(), files[i:i+1], client.PutOptions{Again: true})[0]
			return nil
		}))
		requireNoLongGap(n, seed, stored)
		n.RequireWhole(seed, crowd-failing, crowd)
	})
}

// A put of many more records than shards computes its control shards from the pool's own shards.
func TestFalseAnchorsBesideRealShardsStoreNothing(t *testing.T) {
	n, seed, fetched := testnet.InProcess(t), crypto.NewSeed(), false
	pool, others := n.Pool(8, ledger.Schedule{}), crypto.NewRatio().Anchors(crypto.Origin())
	lie := testnet.Lie("GetPoolAlone", func(pool *ledger.Pool) { pool.Epoch.Anchors = others.Bytes() })
	owner := n.Trusting(testnet.Hospital, nil, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		fetched = fetched || call.Function == "GetShards"
		return lie(call, send)
	}).Owner(seed)
	if n.Refused(owner.PutAll(t.Context(), testnet.Files(16), client.PutOptions{Pool: pool})[0].Err, ledger.ErrBadControlShard); !fetched {
		t.Fatal("it did not ask for the shards")
	}
	n.RequireWhole(seed, 0, 16)
}

func TestBulkPutAcrossRotations(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	pool, keeper := n.Pool(8, ledger.Schedule{}), n.Client(testnet.KeeperA).Keeper()
	owner := n.Hooked(testnet.Hospital, onNthPublish(func(nth int32, send func() ([]byte, error)) ([]byte, error) {
		if nth == 1 {
			n.Rotate(pool)
			must.Do(keeper.Prepare(t.Context(), pool))
		}
		return send()
	}), nil).Owner(seed)
	ids := n.PutMany(owner, pool, wire.MaxPublish+40)
	n.Rotate(pool)
	n.Opens(owner, ids[0], ids[wire.MaxPublish-1], ids[wire.MaxPublish], ids[len(ids)-1])
	n.RequireWhole(seed, len(ids), len(ids))
}

// unflushable takes every blob of a batch, and then cannot make them durable.
type unflushable struct{ client.Blobs }

func (u unflushable) Batch(fill func(client.Blobs) error) error {
	return errors.Join(fill(u.Blobs), ledger.ErrUnavailable.Errorf("%w", syscall.EIO))
}

func TestAFailedFlushLeavesNoRecord(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	config := n.Config(testnet.Hospital)
	config.Blobs = unflushable{config.Blobs}
	for _, stored := range client.New(config).Owner(seed).PutAll(t.Context(), testnet.Files(100), client.PutOptions{}) {
		if !errors.Is(stored.Err, syscall.EIO) {
			t.Fatal(stored.Err)
		}
	}
	n.RequireWhole(seed, 0, 0)
}
