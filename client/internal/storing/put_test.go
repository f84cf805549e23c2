package storing_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

type failingBlobs struct {
	client.Blobs
	err error
}

func (f failingBlobs) Put(context.Context, func(io.Writer) (ledger.Hash, error)) error { return f.err }

func TestAFailedStoreLeavesNoRecord(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	config := n.Config(testnet.Hospital)
	config.Blobs = failingBlobs{config.Blobs, ledger.ErrUnavailable.Errorf("%w", syscall.ENOSPC)}
	for _, stored := range client.New(config).Owner(seed).PutAll(t.Context(), testnet.Files(20), client.PutOptions{}) {
		if !errors.Is(stored.Err, syscall.ENOSPC) {
			t.Fatal(stored.Err)
		}
	}
	n.RequireWhole(seed, 0, 0)
}

func TestALostReplyIsNoDuplicate(t *testing.T) {
	n, seed, files := testnet.InProcess(t), crypto.NewSeed(), testnet.Files(2)
	var down error
	lose := testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		must.Get(send(call))
		return nil, testnet.ErrCrash
	})
	owner := n.Trusting(testnet.Hospital, lose, testnet.On("GetOutcomes", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if down != nil {
			return nil, down
		}
		return send(call)
	})).Owner(seed)
	must.Get(owner.Put(t.Context(), files[0], client.PutOptions{})) // it looks, and finds the record
	down = ledger.ErrUnavailable
	n.Refused(testnet.Second(owner.Put(t.Context(), files[1], client.PutOptions{})), ledger.ErrUnknownOutcome)
	down = nil
	for _, stored := range owner.PutAll(t.Context(), files, client.PutOptions{}) {
		if n.Opens(owner, stored.ID); !stored.Existing {
			t.Fatal("it was stored again")
		}
	}
	n.RequireWhole(seed, 2, 2)
}

func TestBatchesAreLinkedWhole(t *testing.T) {
	n := testnet.InProcess(t)
	owner := n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed())
	ids := slices.Concat(n.PutMany(owner, client.DefaultPool, 300), n.PutMany(owner, client.DefaultPool, 300)) // too many for one link
	n.Opens(owner, ids[299], ids[300])
	if linked := must.Get(n.Client(testnet.Lab).Link(t.Context(), client.DefaultPool)); linked != 600 {
		t.Fatalf("%d were linked", linked)
	}
	n.Rotate(client.DefaultPool)
	n.Opens(owner, ids[0], ids[299], ids[300], ids[599])
	report := testnet.Decode[wire.ControlReport](n.Query("VerifyControlShards", 290, 20))
	if checked := n.AuditPasses().Checked; checked.Blocks != 600 || checked.Unlinked != 0 || report.Verified != 20 || report.Next != 310 {
		t.Fatal(checked, report)
	}
}

func TestALinkNamesEachBatchOnce(t *testing.T) {
	for _, test := range []struct {
		name   string
		change func(*wire.Unlinked)
		named  int
	}{
		{"an honest peer", func(*wire.Unlinked) {}, 2},
		{"chaincode that marks no batches", func(u *wire.Unlinked) { u.Follows = false }, 7},
	} {
		n := testnet.InProcess(t)
		owner := n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed())
		n.PutMany(owner, client.DefaultPool, 3)
		n.PutMany(owner, client.DefaultPool, 4)
		var named []ledger.ID
		linker := n.Hooked(testnet.Lab, testnet.On("Link", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			named = testnet.Decode[[]ledger.ID]([]byte(call.Args[1]))
			return send(call)
		}), testnet.Lie("GetUnlinked", func(waiting *[]wire.Unlinked) {
			for at := range *waiting {
				test.change(&(*waiting)[at])
			}
		}))
		if linked := must.Get(linker.Link(t.Context(), client.DefaultPool)); linked != 7 || len(named) != test.named {
			t.Errorf("with %s, %d were named and %d linked", test.name, len(named), linked)
		}
	}
}

func TestAPeerThatPassesAllBatchesOffAsOneOnlyPutsLinksOff(t *testing.T) {
	n := testnet.InProcess(t)
	owner := n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed())
	var ids []ledger.ID
	for range 3 {
		ids = append(ids, n.PutMany(owner, client.DefaultPool, 2)...)
	}
	liar := testnet.Lie("GetUnlinked", func(waiting *[]wire.Unlinked) {
		for at := range *waiting {
			(*waiting)[at].Follows = true
		}
	})
	if linked := must.Get(n.Hooked(testnet.Lab, nil, liar).Link(t.Context(), client.DefaultPool)); linked != 2 {
		t.Fatalf("%d were linked", linked)
	}
	must.Get(n.Hooked(testnet.KeeperB, nil, liar).Keeper().Rotate(t.Context(), client.DefaultPool))
	n.Opens(owner, ids...)
	if checked := n.AuditPasses().Checked; checked.Blocks != 6 || checked.Unlinked != 0 {
		t.Fatal(checked)
	}
}

func TestNoRecordStaysUnlinkedBehindAnotherCallsRecords(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		var c *client.Client
		var other sync.WaitGroup
		var once sync.Once
		c = n.Hooked(testnet.Hospital, nil, testnet.Lie("GetUnlinked", func(waiting *[]wire.Unlinked) {
			once.Do(func() {
				other.Go(func() { n.PutMany(c.Owner(crypto.NewSeed()), client.DefaultPool, wire.MaxLink) })
				time.Sleep(time.Minute)
				*waiting = testnet.Decode[[]wire.Unlinked](n.Query("GetUnlinked", client.DefaultPool, wire.MaxLink))
			})
			if len(*waiting) == wire.MaxLink { // the other call's records fill the list, as they do if their IDs sort first
				(*waiting)[0] = (*waiting)[1]
			}
		}))
		id := n.Put(c.Owner(crypto.NewSeed()), client.DefaultPool)
		if other.Wait(); must.Get(c.Entry(t.Context(), id)).Block == 0 {
			t.Fatal("it was left for a keeper")
		}
	})
}

func TestTwoDevicesThatPickTheSameCounters(t *testing.T) {
	n, seed, raced := testnet.InProcess(t), crypto.NewSeed(), false
	slow := n.Hooked(testnet.Hospital, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if !raced {
			raced = true
			n.PutMany(n.Client(testnet.Lab).Owner(seed), client.DefaultPool, 100) // 100 of the same 163
		}
		return send(call)
	}), nil).Owner(seed)
	n.Opens(slow, n.PutMany(slow, client.DefaultPool, 100)[:5]...)
	n.RequireWhole(seed, 200, 200)
}

func TestAFileThatChangesIsRefused(t *testing.T) {
	n, seed, path := testnet.InProcess(t), crypto.NewSeed(), filepath.Join(t.TempDir(), "scan")
	for _, size := range []int{1 << 20, 2 << 20, 3 << 20} { // it shrinks, is overwritten, grows
		must.Do(os.WriteFile(path, make([]byte, 2<<20), 0o600))
		must.Do(os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)))
		ctx := client.WithProgress(t.Context(), func(client.Progress) { must.Do(os.WriteFile(path, bytes.Repeat([]byte{1}, size), 0o600)) })
		if _, err := n.Client(testnet.Hospital).Owner(seed).Put(ctx, must.Get(client.FileAt(path)), client.PutOptions{}); err == nil || !strings.Contains(err.Error(), "changed") {
			t.Fatalf("size %d: %v", size, err)
		}
	}
	n.RequireWhole(seed, 0, 0)
}

func TestPuttingAgainCuresADamagedBlob(t *testing.T) {
	n, file := testnet.InProcess(t), testnet.Files(1)[0]
	owner := n.Owner()
	damaged := must.Get(owner.Put(t.Context(), file, client.PutOptions{}))
	n.Overwrite(must.Get(n.Client(testnet.Lab).Entry(t.Context(), damaged)).Record, []byte("rot"))
	cured := must.Get(owner.Put(t.Context(), file, client.PutOptions{}))
	if n.Opens(owner, cured); must.Get(owner.Put(t.Context(), file, client.PutOptions{})) != cured {
		t.Fatal("the sound record was stored twice")
	}
}

func TestARecordIsNeverStoredBeyondAGap(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	taken := testnet.Behind(2, "Lookup", func(states *[]string) {
		for i := range *states {
			(*states)[i] = wire.Reserved
		}
	})
	n.Put(n.Hooked(testnet.Hospital, nil, taken).Owner(seed), client.DefaultPool)
	n.RequireWhole(seed, 1, 1)
}
