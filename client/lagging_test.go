package client_test

import (
	"context"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/must"
	"github.com/maskledger/maskledger/internal/testnet"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// behind lies for a number of answers, and has then caught up.
func behind[T any](answers int, function string, change func(*T)) testnet.Hook {
	return testnet.Lie(function, func(value *T) {
		if answers--; answers >= 0 {
			change(value)
		}
	})
}

func TestAnOldRevocationIsNotTakenForANewOne(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	owner := n.Client(testnet.Hospital).Owner(seed)
	insurer, _ := n.Provider(testnet.Insurer)
	id := n.Put(owner, client.DefaultPool)
	n.Grant(owner, insurer, id)
	must.Get(owner.Revoke(t.Context(), id, insurer.Name()))
	n.Grant(owner, insurer, id)
	old := behind(2, "GetViews", func(v *[]wire.View) { (*v)[0].Parties[0].Revoked, (*v)[0].Parties[0].Grant.Sequence = true, 0 })
	must.Get(n.Hooked(testnet.Hospital, nil, old).Owner(seed).Revoke(t.Context(), id, insurer.Name()))
	n.Refused(n.Read(insurer, id), ledger.ErrRevoked)
}

func TestAnOldEpochIsNotTakenForANewOne(t *testing.T) {
	n := testnet.InProcess(t)
	n.Rotate(client.DefaultPool)
	old := behind(1, "GetPool", func(pool *wire.PoolState) { pool.Epoch.Number-- })
	if epoch := must.Get(n.Hooked(testnet.KeeperA, nil, old).Keeper().Rotate(t.Context(), client.DefaultPool)); epoch.Number != 3 {
		t.Fatalf("it returned epoch %d", epoch.Number)
	}
}

func TestARecordIsNeverStoredBeyondAGap(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	taken := behind(2, "Lookup", func(states *[]string) {
		for i := range *states {
			(*states)[i] = wire.Reserved
		}
	})
	n.Put(n.Hooked(testnet.Hospital, nil, taken).Owner(seed), client.DefaultPool)
	requireWhole(n, seed, 1, 1)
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
	onFakeClock(t, func(t *testing.T, n *testnet.Net) {
		seed, config := crypto.NewSeed(), n.Config(testnet.Lab)
		config.Ledger = lonePeer{config.Ledger}
		c := client.New(config)
		record := must.Get(c.Entry(t.Context(), n.Put(c.Owner(seed), client.DefaultPool))).Record
		n.Refused(c.DeleteBlobs(t.Context(), record.CiphertextDigest), ledger.ErrConflict)
		requireWhole(n, seed, 1, 1)
		n.Refused(testnet.Second(c.Auditor().Audit(t.Context(), client.AuditOptions{})), ledger.ErrConflict)
	})
}

func TestRetriesDoNotMultiply(t *testing.T) {
	onFakeClock(t, func(t *testing.T, n *testnet.Net) {
		tries := 0
		lose := testnet.On("CommitRotation", func(client.Call, func(client.Call) ([]byte, error)) ([]byte, error) {
			tries++
			return nil, ledger.ErrConflict
		})
		start := time.Now()
		if n.Refused(testnet.Second(n.Hooked(testnet.KeeperA, lose, nil).Keeper().Rotate(t.Context(), client.DefaultPool)), ledger.ErrConflict); tries != 40 {
			t.Fatalf("%d tries in %v", tries, time.Since(start))
		}
	})
}
