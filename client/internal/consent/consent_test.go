package consent_test

import (
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const minute = ledger.Duration(time.Minute)

func TestShortestGapAndPassingDates(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, owner := t.Context(), n.Pool(4, ledger.Schedule{MinGap: 5 * minute}), n.Owner()
		insurer, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, pool, 2)
		must.Get(owner.Grant(ctx, insurer.Name(), ids, client.GrantOptions{Until: time.Now().Add(time.Minute)}))
		must.Do(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, pool))
		_, err := owner.RevokeNow(ctx, ids[0], insurer.Name())
		if n.Refused(err, ledger.ErrTooSoon); !strings.Contains(err.Error(), "2000-01-01T00:05:00Z") {
			t.Errorf("it does not say when: %v", err)
		}
		time.Sleep(5 * time.Minute)
		n.Opens(insurer, ids[1]) // no clock ends a grant
		must.Get(owner.Renew(ctx))
		n.Refused(n.Read(insurer, ids[1]), ledger.ErrRevoked)
		if !must.Get(owner.RevokeNow(ctx, ids[0], insurer.Name())).Dead {
			t.Fatal("the gap has passed")
		}
	})
}

func TestOnePeerCannotReviveARevokedGrant(t *testing.T) {
	n := testnet.InProcess(t)
	seed := crypto.NewSeed()
	owner := n.Client(testnet.Hospital).Owner(seed)
	insurer, _ := n.Provider(testnet.Insurer)
	id := n.Put(owner, client.DefaultPool)
	must.Get(owner.Grant(t.Context(), insurer.Name(), []ledger.ID{id}, client.GrantOptions{Until: time.Now().Add(time.Hour)}))
	must.Get(owner.Revoke(t.Context(), id, insurer.Name()))
	n.Rotate(client.DefaultPool)
	var sent client.Call
	lie := testnet.Lie("GetViews", func(v *[]wire.View) { (*v)[0].Parties[0].Revoked = false })
	if must.Get(n.Hooked(testnet.Hospital, testnet.Drop("Consent", &sent), lie).Owner(seed).Renew(t.Context())); sent.Function != "" {
		t.Fatal("the agent unlocked a revoked grant")
	}
}

func TestAnOldRevocationIsNotTakenForANewOne(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	owner := n.Client(testnet.Hospital).Owner(seed)
	insurer, _ := n.Provider(testnet.Insurer)
	id := n.Put(owner, client.DefaultPool)
	n.Grant(owner, insurer, id)
	must.Get(owner.Revoke(t.Context(), id, insurer.Name()))
	n.Grant(owner, insurer, id)
	old := testnet.Behind(2, "GetViews", func(v *[]wire.View) { (*v)[0].Parties[0].Revoked, (*v)[0].Parties[0].Grant.Sequence = true, 0 })
	must.Get(n.Hooked(testnet.Hospital, nil, old).Owner(seed).Revoke(t.Context(), id, insurer.Name()))
	n.Refused(n.Read(insurer, id), ledger.ErrRevoked)
}
