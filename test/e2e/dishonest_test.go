package e2e

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// The patient's first peer lies: in each way all the time, or in all ways at random.
func TestALyingProxyLosesNothingAndBlocksNothing(t *testing.T) {
	c := newCast(testnet.Real(t))
	p, profile := startProxy(c)
	pool := c.Pool(8, ledger.Schedule{})
	insurer, _ := c.Provider(testnet.Insurer)
	rounds := [][]string{slices.DeleteFunc(slices.Clone(allLies), func(lie string) bool { return lie == "dropped" })} // each drop is a long wait
	if testnet.Thorough() {
		rounds = slices.AppendSeq(rounds, slices.Chunk(allLies, 1))
	}
	for _, lies := range rounds {
		p.choose(lies...)
		ctx, seed, start := t.Context(), crypto.NewSeed(), time.Now()
		connection := must.Get(fabric.Open(profile))
		owner, truth := connection.Owner(seed), c.Client(testnet.Lab).Owner(seed)
		var ids []ledger.ID
		for _, stored := range owner.PutAll(ctx, testnet.Files(5), client.PutOptions{Pool: pool}) {
			ids = append(ids, must.Get(stored.ID, stored.Err))
		}
		must.Get(owner.Grant(ctx, insurer.Name(), ids[:3], client.GrantOptions{Until: time.Now().Add(time.Hour)}))
		must.Get(owner.Renew(ctx)) // the proxy keeps these answers
		must.Do(c.Client(testnet.KeeperA).Keeper().Prepare(ctx, pool))
		must.Get(owner.Erase(ctx, ids[0]))
		if !must.Get(owner.RevokeNow(ctx, ids[1], insurer.Name())).Dead {
			t.Fatal("the grant is not dead")
		}
		config := connection.Config()
		config.Ledger = testnet.Hooks(config.Ledger, testnet.On("Consent", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if orders := testnet.Decode[[]wire.Order](call.Private); len(orders) != 1 || orders[0].Record != ids[2] {
				t.Errorf("%v: a lost grant was unlocked", lies)
			}
			return send(call)
		}), nil)
		must.Get(client.New(config).Owner(seed).Renew(ctx))
		t.Logf("%v: %v", lies, time.Since(start).Round(time.Second))
		must.Do(connection.Close())

		p.replay()
		if found := must.Get(truth.Records(ctx)); len(found) != len(ids) {
			t.Fatalf("%v: %d records", lies, len(found))
		}
		c.Opens(truth, ids[1:]...)
		c.Refused(c.Read(insurer, ids[0]), ledger.ErrErased)
		c.Refused(c.Read(insurer, ids[1]), ledger.ErrRevoked)
		if len(lies) == 1 && p.told[lies[0]] == 0 {
			t.Errorf("the lie %q was never told", lies[0])
		}
	}
	if c.Rotate(pool); len(p.told) == 0 {
		t.Error("no lie was told")
	}
}

// The insurer sorts last, so all but the last choice of endorsers have it.
func TestASilentEndorserIsWaitedForOnce(t *testing.T) {
	c := newCast(testnet.Real(t))
	p, path := startProxy(c)
	profile := must.Get(fabric.LoadProfile(path))
	profile.Peers = profile.Peers[:1]
	connection := must.Get(profile.Connect())
	defer connection.Close()
	p.choose("stalled")
	for range 3 {
		must.Get(connection.Config().Ledger.Submit(t.Context(), testnet.Call("GetKeepers", nil)))
	}
	if waits := p.waitedOut.Load(); waits != 1 {
		t.Errorf("it waited %d times", waits)
	}
}

// The insurer's admin rewrites the pool, which every call reads, just before each of the others' transactions.
func TestTheRightOfWayOnFabric(t *testing.T) {
	n, seed := testnet.Real(t), crypto.NewSeed()
	ctx, pool := t.Context(), n.Pool(8, ledger.Schedule{})
	id, admin := n.Put(n.Client(testnet.Lab).Owner(seed), pool), n.Config("insurer-admin").Ledger
	tune := testnet.Call("TunePool", nil, pool, `{"stall":"5s"}`)
	flooding, stop := context.WithTimeout(ctx, 2*testnet.OrderBound)
	var flood sync.WaitGroup
	for range 4 {
		flood.Go(func() {
			for flooding.Err() == nil {
				_, _ = admin.Submit(flooding, tune)
				time.Sleep(20 * time.Millisecond)
			}
		})
	}
	_, errErase := n.Client(testnet.Hospital).Owner(seed).Erase(flooding, id)
	_, errRotate := n.Client(testnet.KeeperA).Keeper().Rotate(flooding, pool)
	stop()
	flood.Wait()
	must.Do(errors.Join(errErase, errRotate))

	hospital := n.Config(testnet.Hospital).Ledger
	n.Eventually("a right of way", func() bool {
		_, _ = hospital.Submit(ctx, testnet.Call("AskWay", nil))
		err := testnet.Second(admin.Submit(ctx, tune))
		return err != nil && strings.Contains(err.Error(), "HospitalAMSP has the right of way")
	})
	n.Eventually("it to lapse", func() bool { return testnet.Second(admin.Submit(ctx, tune)) == nil })
}
