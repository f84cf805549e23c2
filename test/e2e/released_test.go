package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestTheReleasedCommandsWorkWithThisChaincode(t *testing.T) {
	for _, release := range []string{testnet.FirstRelease, testnet.LastRelease} {
		t.Run(release, func(t *testing.T) { directGrantsWork(t, release) })
	}
}

func TestTheLastReleaseClaimsAndAnswersAcrossATick(t *testing.T) {
	c := newCast(testnet.Real(t))
	old, path := *c, c.file("record", 1000)
	old.binary = c.Released(testnet.LastRelease)
	stewards := c.Stewards()
	stewards[0].Stop()
	stewards[1].Stop()
	keeper := old.command(testnet.KeeperA, "keeper", "--steward", "--replace", "--listen", "127.0.0.1:0")
	must.Do(keeper.Start())
	defer func() { _, _ = keeper.Process.Signal(syscall.SIGTERM), keeper.Wait() }()
	c.Eventually("the old steward", func() bool {
		return strings.Count(c.run(c.patient, "keeper", "ls"), "steward  alive") == 2
	})
	id, name := old.run(c.patient, "put", "--pool", c.pool, path), old.run(c.insurer, "register", "--replace")
	old.run(c.patient, "grant", id, "--to", name, "--until", "1h", "--standing")
	c.Eventually("a tick", func() bool {
		tick := testnet.Call("Tick", nil, testnet.Decode[wire.Tick](c.Query("GetTick")).Serial)
		return testnet.Second(c.Config(testnet.Lab).Ledger.Submit(t.Context(), tick)) == nil
	})
	old.reads(c.insurer, id, path)
	c.reads(c.insurer, id, path)
	if receipt := old.run(c.patient, "erase", id, "--yes"); strings.Count(receipt, "claimed") != 2 {
		t.Error(receipt)
	}
	old.run(c.insurer, "audit")
}

func directGrantsWork(t *testing.T, release string) {
	c := newCast(testnet.Real(t))
	c.binary = c.Released(release)
	path := c.file("record", 1000)
	c.mainJob(path)
	id := c.run(c.patient, "put", "--pool", c.pool, path)
	c.run(c.insurer, "request", id, "--purpose", "Claim 4711")
	c.run(c.patient, "grant", id, "--to", c.Client(c.insurer).Identity().Name(), "--until", "1h")
	c.run(c.keeper, "rotate", "--pool", c.pool)
	c.run(c.patient, "agent", "--once")
	c.reads(c.insurer, id, path)
	c.run(c.keeper, "rotate", "--pool", c.pool, "--prepare")
	c.run(c.patient, "revoke", id, "--to", c.Client(c.insurer).Identity().Name(), "--now")
	c.Fails(3, "revoked", c.command(c.insurer, "get", id))
	c.run(c.patient, "erase", id, "--yes")
	c.Fails(3, "erased", c.command(c.patient, "get", id))
	c.run(c.insurer, "audit")
}

func TestReleasedSoftwareAmongStewards(t *testing.T) {
	c := newCast(testnet.Real(t))
	old, path := *c, c.file("record", 1000)
	old.binary = c.Released(testnet.FirstRelease)
	stewards := c.Stewards()
	id, name := c.run(c.patient, "put", "--pool", c.pool, path), old.run(c.insurer, "register", "--replace")
	kind := func() client.Kind {
		return testnet.Decode[client.Record]([]byte(c.run(c.patient, "show", id, "--json"))).Access[0].Kind
	}

	c.Fails(1, "cannot use a standing grant", c.command(c.patient, "grant", id, "--to", name, "--standing"))
	if said := string(must.Get(c.command(c.patient, "grant", id, "--to", name, "--json").CombinedOutput())); !strings.Contains(said, "warning: ") || !strings.Contains(said, `"kind": "direct"`) {
		t.Fatal(said)
	}
	old.reads(c.insurer, id, path)

	c.run(c.insurer, "register")
	c.run(c.patient, "grant", id, "--to", name, "--until", "1h")
	for range 2 {
		c.run(c.keeper, "rotate", "--pool", c.pool)
		old.run(c.patient, "agent", "--once")
	}
	if c.reads(c.insurer, id, path); kind() != client.Standing {
		t.Fatal("the old agent has changed the grant's kind")
	}
	c.Fails(3, "standing", old.command(c.insurer, "get", id))

	stewards[0].Replace()
	if stewards[1].Stop(); testnet.Thorough() { // the command waits 20 seconds for it
		c.Fails(5, "HospitalBMSP did not answer", c.command(c.insurer, "get", id))
	}
	stewards[1].Replace()
	for _, organisation := range []string{"HospitalAMSP", "HospitalBMSP"} { // the third may be named between them, if it has yet to answer
		c.Fails(5, organisation+" refused, or no longer has its share", c.command(c.insurer, "get", id))
	}
	old.run(c.patient, "erase", id, "--yes")
	c.run(c.insurer, "audit")
}
