package rotation_test

import (
	"context"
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

func TestKeepersTakeTurnsAndCover(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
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
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool := t.Context(), n.Pool(4, ledger.Schedule{Turn: 10 * minute, Stall: minute})
		n.Refused(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, pool), ledger.ErrBusy)

		crashing := n.Hooked(testnet.KeeperB, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if call.Function != "BeginRotation" {
				return nil, testnet.ErrCrash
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

func TestAnOldEpochIsNotTakenForANewOne(t *testing.T) {
	n := testnet.InProcess(t)
	n.Rotate(client.DefaultPool)
	old := testnet.Behind(1, "GetPool", func(pool *wire.PoolState) { pool.Epoch.Number-- })
	if epoch := must.Get(n.Hooked(testnet.KeeperA, nil, old).Keeper().Rotate(t.Context(), client.DefaultPool)); epoch.Number != 3 {
		t.Fatalf("it returned epoch %d", epoch.Number)
	}
}
