package conformance

import (
	"context"
	"encoding/hex"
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

// What one organisation can submit in order to starve the others.

var stock = ledger.Schedule{Period: ledger.Duration(time.Minute), Turn: ledger.Duration(10 * time.Second), Stall: ledger.Duration(30 * time.Second)}

func TestNobodyStopsARotationARevocationOrAnErasure(t *testing.T) {
	for name := range testnet.InProcess(t).Attacks("", ledger.ID{}) {
		t.Run(name, func(t *testing.T) {
			testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
				ctx, stop := context.WithCancel(t.Context())
				defer stop()
				pool, seed := n.Pool(4, stock), crypto.NewSeed()
				insurer, _ := n.Provider(testnet.Insurer)
				ids := n.PutMany(n.Client(testnet.Lab).Owner(seed), pool, 2)
				n.Grant(n.Client(testnet.Lab).Owner(seed), insurer, ids[0])
				attack := n.Attacks(pool, ids[0])[name]().Serial()
				// Blocks take two seconds, and the attacker is first in every one.
				victim := func(profile string) *client.Client {
					config := n.Config(profile)
					testnet.Gateway(config).Ordering = func(wire.Invocation) error {
						attack()
						time.Sleep(2 * time.Second)
						return nil
					}
					return client.New(config)
				}
				within := func(bound time.Duration, what string, do func()) {
					start := time.Now()
					if do(); time.Since(start) > bound {
						t.Errorf("%s took %v", what, time.Since(start))
					}
				}
				owner := victim(testnet.Hospital).Owner(seed)
				within(testnet.OrderBound, "the revocation", func() { must.Get(owner.Revoke(ctx, ids[0], insurer.Name())) })
				within(testnet.OrderBound, "the erasure", func() { must.Get(owner.Erase(ctx, ids[0])) })

				go func() { must.Do(victim(testnet.KeeperA).Keeper().Run(ctx, client.KeeperOptions{})) }()
				for epoch := range uint64(2) {
					within(time.Duration(stock.Period)+testnet.RotationBound(stock), "the rotation", func() {
						for waited := 0; waited < 1200 && must.Get(n.Client(testnet.Lab).Pool(ctx, pool)).Epoch.Number <= epoch+1; waited++ {
							attack()
							time.Sleep(time.Second)
						}
					})
				}
				stop()
				time.Sleep(time.Minute)
				n.Opens(owner, ids[1])
			})
		})
	}
}

func TestAKeeperThatDripsKeysGivesWay(t *testing.T) {
	n := testnet.InProcess(t)
	name, ratio := n.Pool(8, stock), crypto.NewRatio()
	n.PutMany(n.Owner(), name, 2)
	pool := testnet.Decode[wire.PoolState](n.Query("GetPool", name))
	next, keys := ratio.Anchors(must.Get(crypto.ParseAnchors(pool.Epoch.Anchors))), carry(ratio, n.Query("GetKeyPages", name, 1, 0, 2))
	dripper, other := testnet.KeeperB, testnet.KeeperA
	submit(n, dripper, testnet.Call("BeginRotation", nil, name, pool.Revision, hex.EncodeToString(next.Bytes())))
	drip := func(from int, keys []byte) client.Call {
		return testnet.Call("PrepareKeys", keys, name, pool.Revision+1, from)
	}
	refuse(n, "no key at all", dripper, drip(0, wire.KeyUpload{}.Bytes()), ledger.ErrBadRotation)
	submit(n, dripper, drip(0, keys[:crypto.KeySize]))
	submit(n, other, testnet.Call("AskWay", nil))
	refuse(n, "a key against the right of way", dripper, drip(1, keys[crypto.KeySize:]), ledger.ErrConflict)
}

// Ordinary traffic must cost no try at all, and so need no right of way.
func TestTrafficOnOtherRecordsCostsNoTry(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	ctx, pool, config, tries := t.Context(), n.Pool(8, ledger.Schedule{}), n.Config(testnet.Hospital), 0
	insurer, _ := n.Provider(testnet.Insurer)
	ids := n.PutMany(n.Client(testnet.Lab).Owner(seed), pool, 3)
	must.Do(insurer.Request(ctx, ids[0], "please"))
	testnet.Gateway(config).Ordering = func(wire.Invocation) error {
		tries++
		return insurer.Request(ctx, ids[tries], "please")
	}
	if must.Get(client.New(config).Owner(seed).Erase(ctx, ids[0])); tries != 1 {
		t.Fatalf("the erasure took %d tries", tries)
	}
}

func TestErasuresDoNotMoveTheEndOfARotation(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool, owner, finishes := n.Pool(8, ledger.Schedule{}), n.Owner(), 0
		ids, other := n.PutMany(owner, pool, 2), n.Hooked(testnet.Insurer, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed())
		var neighbours []ledger.ID
		keeper := n.Hooked(testnet.KeeperB, func(call client.Call, send send) ([]byte, error) {
			if call.Function == "FinishRotation" {
				finishes++
			}
			if call.Function == "FinishRotation" || call.Function == "PrepareKeys" {
				pair := n.PutMany(other, pool, 2)
				neighbours = append(neighbours, pair[1])
				must.Get(other.Erase(t.Context(), pair[0]))
			}
			return send(call)
		}, nil).Keeper()
		if must.Get(keeper.Rotate(t.Context(), pool)); finishes != 1 {
			t.Fatalf("it took %d tries to finish", finishes)
		}
		n.Opens(owner, ids...)
		n.Opens(other, neighbours...)
	})
}

func TestAClockThatIsOffSchedulesNothing(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool := t.Context(), n.Pool(8, stock)
		skewed := func(skew time.Duration) *client.Keeper {
			config := n.Config("insurer-keeper")
			testnet.Gateway(config).Skew = skew
			return client.New(config).Keeper()
		}
		off := []time.Duration{time.Minute, 6 * time.Second, -6 * time.Second}
		for _, skew := range off { // it is another's turn
			n.Refused(skewed(skew).Prepare(ctx, pool), ledger.ErrUnavailable)
		}
		must.Do(n.Client(testnet.KeeperB).Keeper().Prepare(ctx, pool))
		for _, skew := range off {
			n.Refused(testnet.Second(skewed(skew).Commit(ctx, pool)), ledger.ErrUnavailable)
		}
		must.Get(skewed(4*time.Second).Commit(ctx, pool))
	})
}

func TestALoosenedPeriodIsShown(t *testing.T) {
	n := testnet.InProcess(t)
	pool, admin := n.Pool(8, stock), n.Client("insurer-admin").Admin()
	for _, step := range []struct {
		period time.Duration
		want   string
	}{{time.Second, ""}, {time.Hour, "InsurerMSP/admin lengthened"}, {0, "which was 1s"}, {time.Minute, "from 1s to 1m0s"}, {time.Second, ""}} {
		must.Do(admin.TunePool(t.Context(), pool, ledger.Schedule{Period: ledger.Duration(step.period), Stall: stock.Stall}))
		if got := strings.Join(n.AuditPasses().Warnings, ""); !strings.Contains(got, step.want) || (step.want == "") != (got == "") {
			t.Errorf("with a period of %v: %q", step.period, got)
		}
	}
}
