package conformance

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestTakingBackAHundredRecordsTakesFewTransactions(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		n.Stewards()
		ctx, pool, sent := t.Context(), n.Pool(4, ledger.Schedule{}), 0
		owner := n.Hooked(testnet.Hospital, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			result, err := send(call)
			if err == nil && (call.Function == "Consent" || strings.HasPrefix(call.Function, "Erase")) {
				sent++
			}
			return result, err
		}, nil).Owner(crypto.NewSeed())
		insurer, _ := n.Provider(testnet.Insurer)
		all := n.PutMany(owner, pool, 110)
		ids, kept, strangers := all[:100], all[100:], n.Put(n.Owner(), pool)
		n.Stand(owner, insurer.Name(), time.Hour, all...)
		n.Opens(insurer, ids[0])

		sent = 0
		for _, result := range owner.RevokeAll(ctx, insurer.Name(), ids, client.RevokeOptions{}) {
			must.Do(result.Err)
		}
		revoking := sent
		n.Refused(n.Read(insurer, ids[99]), ledger.ErrRevoked)
		owner.EraseAll(ctx, ids, client.EraseOptions{Done: func(id ledger.ID, receipt client.Receipt, err error) error {
			if err != nil || receipt.Record != id || receipt.BlobKept || (len(receipt.Claims) == 1) != (id == ids[0]) {
				t.Errorf("%v, %+v", err, receipt)
			}
			return nil
		}})
		if erasing := sent - revoking; revoking != 2 || erasing != 4 {
			t.Errorf("revoking took %d transactions, and erasing %d", revoking, erasing)
		}
		if slices.ContainsFunc(n.Keys(ids...), func(key wire.Key) bool { return key.Key != nil }) {
			t.Error("an erased record has a key")
		}
		n.Opens(owner, kept...)
		n.Opens(insurer, kept[0])

		mixed := owner.RevokeAll(ctx, insurer.Name(), []ledger.ID{ids[0], kept[0], strangers, kept[0]}, client.RevokeOptions{})
		if codes := lists.Map(mixed, func(r client.RevokeResult) ledger.Code { return ledger.CodeOf(r.Err) }); !slices.Equal(codes, []ledger.Code{ledger.ErrErased, "", ledger.ErrForbidden, ""}) {
			t.Error(codes)
		}
		n.Rotate(pool)
		n.Opens(owner, kept...)
	})
}

// A peer keeps even an invalid transaction's private data, so later purges must reach whatever a batch that lost its race wrote.
func TestABatchOfErasuresThatLostItsRaceLeavesNoKey(t *testing.T) {
	n := testnet.InProcess(t)
	ctx, seed, pool := t.Context(), crypto.NewSeed(), n.Pool(4, ledger.Schedule{})
	owner := n.Client(testnet.Hospital).Owner(seed)
	ids := n.PutMany(owner, pool, 8)
	secret := n.Keys(ids[7])[0].Key
	loser := n.Hold(testnet.Hospital, n.Capture(testnet.Hospital, "EraseAll", func(c *client.Client) { c.Owner(seed).EraseAll(ctx, ids[:6], client.EraseOptions{}) }))
	must.Get(owner.Erase(ctx, ids[7]))
	n.Refused(loser.Submit(), ledger.ErrConflict)
	if !bytes.Contains(n.Replay(), secret) {
		t.Fatal("the invalid write has not brought the key back, so this shows nothing")
	}
	n.Rotate(pool)
	if bytes.Contains(n.Replay(), secret) {
		t.Fatal("the erased key can still be replayed")
	}
}
