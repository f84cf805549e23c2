package client_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/must"
	"github.com/maskledger/maskledger/internal/testnet"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const minute = ledger.Duration(time.Minute)

// onFakeClock runs a test in which sleeping costs nothing.
func onFakeClock(t *testing.T, test func(t *testing.T, n *testnet.Net)) {
	synctest.Test(t, func(t *testing.T) { test(t, testnet.InProcess(t)) })
}

func TestKeepersTakeTurnsAndCover(t *testing.T) {
	onFakeClock(t, func(t *testing.T, n *testnet.Net) {
		pool, c := n.Pool(4, ledger.Schedule{Period: minute, Turn: minute / 6}), n.Client(testnet.Lab)
		stop := map[string]func(){}
		for _, profile := range []string{testnet.KeeperA, testnet.KeeperB, "insurer-keeper"} {
			ctx, cancel := context.WithCancel(t.Context())
			stop[profile] = cancel
			go func() { must.Do(n.Client(profile).Keeper().Run(ctx, client.KeeperOptions{})) }()
		}
		owner := n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed())
		id := n.Put(owner, pool)
		time.Sleep(3*time.Minute + 40*time.Second)
		stop["insurer-keeper"]()
		time.Sleep(4 * time.Minute)

		var makers []string
		for _, epoch := range must.Get(c.Epochs(t.Context(), pool, 2, 100)) {
			if makers = append(makers, strings.TrimSuffix(epoch.PreparedBy, "MSP/keeper")); epoch.Started.Before(epoch.Due) || epoch.Started.Sub(epoch.Due) > 10*time.Second {
				t.Errorf("epoch %d was due at %v and started at %v", epoch.Number, epoch.Due, epoch.Started)
			}
		}
		if got := strings.Join(makers, " "); got != "HospitalB Insurer HospitalA HospitalB HospitalA HospitalB HospitalA" {
			t.Error(got)
		}
		if now := must.Get(c.Pool(t.Context(), pool)); !now.Prepared() || now.Unswept > 0 || now.Records != 1 {
			t.Errorf("%+v", now)
		}
		n.Opens(owner, id)
		n.Refused(c.Keeper().Run(t.Context(), client.KeeperOptions{}), ledger.ErrForbidden)
	})
}

func TestTheChaincodeKeepsTheTurn(t *testing.T) {
	onFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool := t.Context(), n.Pool(4, ledger.Schedule{Turn: 10 * minute, Stall: minute})
		n.Refused(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, pool), ledger.ErrBusy)

		crashing := n.Hooked(testnet.KeeperB, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if call.Function != "BeginRotation" {
				return nil, errCrash
			}
			return send(call)
		}, nil)
		n.Refused(crashing.Keeper().Prepare(ctx, pool), ledger.ErrUnknownOutcome)
		start := time.Now()
		must.Do(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, pool))
		if waited := time.Since(start); waited < time.Minute || waited > 2*time.Minute {
			t.Fatalf("the takeover came after %v", waited)
		}

		// A removed keeper may have kept its ratio, so its work is done again.
		must.Do(n.Client(testnet.Admin).Admin().RemoveKeeper(ctx, "keeper"))
		if epoch := must.Get(n.Client(testnet.KeeperB).Keeper().Rotate(ctx, pool)); epoch.PreparedBy != "HospitalBMSP/keeper" {
			t.Fatalf("%+v", epoch)
		}
	})
}

func TestShortestGapAndPassingDates(t *testing.T) {
	onFakeClock(t, func(t *testing.T, n *testnet.Net) {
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
