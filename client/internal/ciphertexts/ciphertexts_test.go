package ciphertexts_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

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
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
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
		n.RequireWhole(seed, 1, 2)
	})
}

// A lonePeer knows no record, and the other endorsers disagree with it.
type lonePeer struct{ client.Ledger }

func (lonePeer) Endorse(context.Context, client.Call) (ledger.Checkpoint, error) {
	return ledger.Checkpoint{}, ledger.ErrConflict
}

func (l lonePeer) EvaluateEach(ctx context.Context, call client.Call) []client.Answer {
	if call.Function == "BlobsInUse" {
		return []client.Answer{{Result: []byte("[false]")}}
	}
	return l.Ledger.EvaluateEach(ctx, call)
}

func TestOnePeersWordNeitherPrunesNorPassesAnAudit(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		seed, config := crypto.NewSeed(), n.Config(testnet.Lab)
		config.Ledger = lonePeer{config.Ledger}
		c := client.New(config)
		record := must.Get(c.Entry(t.Context(), n.Put(n.Client(testnet.Lab).Owner(seed), client.DefaultPool))).Record
		n.Refused(c.DeleteBlobs(t.Context(), record.CiphertextDigest), ledger.ErrConflict)
		n.RequireWhole(seed, 1, 1)
		n.Refused(testnet.Second(c.Auditor().Audit(t.Context(), client.AuditOptions{})), ledger.ErrConflict)
	})
}
