package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestKeeperKilledAtEveryStep(t *testing.T) {
	n := testnet.Real(t)
	if doom := strings.Fields(os.Getenv("DOOMED_KEEPER")); len(doom) == 3 {
		die := func(when string, call client.Call) {
			if when == doom[1] && call.Function == doom[2] {
				must.Do(must.Get(os.FindProcess(os.Getpid())).Kill())
				select {}
			}
		}
		must.Get(n.Hooked(testnet.KeeperA, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			go func() { time.Sleep(60 * time.Millisecond); die("during", call) }() // about when it waits in the orderer
			defer die("after", call)
			return send(call)
		}, nil).Keeper().Rotate(t.Context(), doom[0]))
		return
	}
	pool := n.Pool(8, ledger.Schedule{Stall: ledger.Duration(2 * time.Second)})
	owner := n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed())
	var ids []ledger.ID
	for _, step := range []string{"CommitRotation", "PrepareKeys", "BeginRotation", "PrepareShards", "Link", "FinishRotation", "Sweep"}[:testnet.Repeat(2, 7)] {
		for when, next := range map[string]string{"during": testnet.KeeperA, "after": testnet.KeeperB} {
			ids = append(ids, n.Put(owner, pool))
			keeper := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$")
			keeper.Env = append(os.Environ(), fmt.Sprint("DOOMED_KEEPER=", pool, " ", when, " ", step))
			if output, err := keeper.CombinedOutput(); err == nil || !strings.Contains(err.Error(), "killed") {
				t.Fatalf("%s %s: %v\n%s", when, step, err, output)
			}
			n.Opens(owner, ids[len(ids)-1])
			must.Get(n.Client(next).Keeper().Rotate(t.Context(), pool))
			n.Opens(owner, ids...)
		}
	}
	n.AuditPasses()
}

func TestNodesKilledInMidRotation(t *testing.T) {
	n := testnet.Real(t)
	t.Cleanup(func() { n.Script("up") })
	pool, owner := n.Pool(8, ledger.Schedule{}), n.Owner()
	ids := n.PutMany(owner, pool, 20)
	for _, node := range []string{"orderer", "hospital-a", "hospital-a-chaincode"}[:testnet.Repeat(1, 3)] {
		for step, after := range map[string]time.Duration{"PrepareKeys": 10 * time.Millisecond, "CommitRotation": 60 * time.Millisecond} {
			if step != "CommitRotation" && !testnet.Thorough() {
				continue
			}
			var once sync.Once
			var outage sync.WaitGroup
			_, err := n.Hooked(testnet.KeeperA, testnet.On(step, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
				once.Do(func() {
					outage.Go(func() {
						time.Sleep(after)
						n.Kill(node)
						time.Sleep(time.Second)
						must.Do(n.ScriptCommand("start", node).Run())
					})
				})
				return send(call)
			}), nil).Keeper().Rotate(t.Context(), pool)
			outage.Wait()
			t.Logf("%s killed in %s: the rotation returned %v", node, step, err)
			must.Get(n.Client(testnet.KeeperA).Keeper().Rotate(t.Context(), pool))
			n.Opens(owner, ids...)
		}
	}
	n.AuditPasses()
}

func TestAPeerMissesRotationsAndReturns(t *testing.T) {
	c := newCast(testnet.Real(t))
	t.Cleanup(func() { c.Script("up") })
	ctx, pool, seed := t.Context(), c.Pool(8, ledger.Schedule{}), crypto.NewSeed()
	owner := c.Client(testnet.Hospital).Owner(seed)
	insurer, _ := c.Provider(testnet.Insurer)
	ids := c.PutMany(owner, pool, 2)

	c.Script("stop", "hospital-a") // the first in the owner's profile
	must.Get(owner.Erase(ctx, ids[0]))
	for range testnet.Repeat(1, 3) {
		ids = append(ids, c.Put(owner, pool))
		c.Rotate(pool)
		c.Grant(owner, insurer, ids[1:]...)
		c.Opens(insurer, ids[1:]...)
	}
	c.mainJob(c.file("through the next peer", 100))
	c.Script("start", "hospital-a")

	alone := c.Client("../state/hospital-a-alone").Owner(seed)
	c.Eventually("the peer to catch up", func() bool { return c.Read(alone, ids[len(ids)-1]) == nil })
	c.Opens(alone, ids[1:]...)
	c.Refused(c.Read(alone, ids[0]), ledger.ErrErased)
	c.Script("stop", "insurer") // so that it has to endorse, too
	c.Rotate(pool)
	c.Opens(alone, ids[1:]...)
	c.AuditPasses()

	c.Script("down")
	c.Fails(5, "no peer of the profile can be reached", c.command(c.patient, "ls"))
	c.Fails(5, "fix: start the peer", c.command(c.patient, "doctor"))
}
