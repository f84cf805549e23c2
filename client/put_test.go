package client_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/must"
	"github.com/maskledger/maskledger/internal/testnet"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func blobCount(n *testnet.Net) (count int) {
	must.Do(n.Config(testnet.Hospital).Blobs.List(n.Context(), func(client.Blob) error { count++; return nil }))
	return count
}

// requireWhole checks that the owner has just so many records, each with its ciphertext.
func requireWhole(n *testnet.Net, seed crypto.Seed, records, blobs int) {
	n.Helper()
	if found := must.Get(n.Client(testnet.Lab).Owner(seed).Records(n.Context())); len(found) != records || blobCount(n) != blobs {
		n.Fatalf("%d records and %d blobs, want %d and %d", len(found), blobCount(n), records, blobs)
	}
	n.AuditPasses()
}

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
	requireWhole(n, seed, 0, 0)
}

func TestALostReplyIsNoDuplicate(t *testing.T) {
	n, seed, files := testnet.InProcess(t), crypto.NewSeed(), testnet.Files(2)
	var down error
	lose := testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		must.Get(send(call))
		return nil, errCrash
	})
	owner := n.Hooked(testnet.Hospital, lose, testnet.On("GetRecord", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if down != nil {
			return nil, down
		}
		return send(call)
	})).Owner(seed)
	must.Get(owner.Put(t.Context(), files[0], client.PutOptions{})) // it looks, and finds the record
	down = ledger.ErrUnavailable
	n.Refused(testnet.Second(owner.Put(t.Context(), files[1], client.PutOptions{})), ledger.ErrUnknownOutcome)
	for _, stored := range owner.PutAll(t.Context(), files, client.PutOptions{}) {
		if n.Opens(owner, stored.ID); !stored.Existing {
			t.Fatal("it was stored again")
		}
	}
	requireWhole(n, seed, 2, 2)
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
	requireWhole(n, seed, 200, 200)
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
	requireWhole(n, seed, 0, 0)
}

func TestDamageYieldsNoOutput(t *testing.T) {
	n := testnet.InProcess(t)
	owner, dir := n.Owner(), t.TempDir()
	for _, size := range []int{100, 5 << 20} {
		id := must.Get(owner.Put(t.Context(), client.FileOf("scan", make([]byte, size)), client.PutOptions{}))
		record := must.Get(n.Client(testnet.Lab).Entry(t.Context(), id)).Record
		good := n.Ciphertext(record)
		for _, bad := range [][]byte{good[:size-1], append(bytes.Clone(good), 0), append(bytes.Clone(good[:size-1]), ^good[size-1])} {
			n.Overwrite(record, bad)
			var out bytes.Buffer
			document := must.Get(owner.Open(t.Context(), id))
			n.Refused(document.Copy(t.Context(), &out), ledger.ErrIntegrity)
			err := document.Save(t.Context(), filepath.Join(dir, "out"), false)
			if n.Refused(err, ledger.ErrIntegrity); out.Len() > 0 || len(must.Get(os.ReadDir(dir))) > 0 || !strings.Contains(err.Error(), "damaged") {
				t.Fatalf("output was left, or the cause is not named: %v", err)
			}
		}
	}
}

func TestPruningSparesWhatIsNeeded(t *testing.T) {
	onFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, c, seed := t.Context(), n.Client(testnet.Lab), crypto.NewSeed()
		n.Overwrite(ledger.Record{CiphertextDigest: ledger.Hash{1}}, []byte("left by kill -9"))
		time.Sleep(2 * time.Hour)
		n.Refused(testnet.Second(c.UnusedBlobs(ctx, time.Hour)), ledger.ErrInvalid) // it could be another ledger's store
		used := must.Get(c.Entry(ctx, n.Put(c.Owner(seed), client.DefaultPool))).Record.CiphertextDigest
		time.Sleep(2 * time.Hour)
		n.Overwrite(ledger.Record{CiphertextDigest: ledger.Hash{2}}, []byte("on its way"))
		n.Refused(testnet.Second(c.UnusedBlobs(ctx, time.Second)), ledger.ErrInvalid)
		if unused := must.Get(c.UnusedBlobs(ctx, time.Hour)); len(unused) != 1 || unused[0].Digest != (ledger.Hash{1}) {
			t.Fatal(unused)
		}
		must.Do(c.DeleteBlobs(ctx, ledger.Hash{1}, used))
		requireWhole(n, seed, 1, 2)
	})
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
