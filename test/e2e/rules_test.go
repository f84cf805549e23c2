package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func (c *cast) lab(order string) string {
	path := filepath.Join(c.home, order+".hl7")
	must.Do(os.WriteFile(path, records.Lab(order, "13.1"), 0o600))
	return path
}

func TestARuleWorksWithThePatientAway(t *testing.T) {
	c := newCast(testnet.Real(t))
	c.Stewards()
	c.connect(testnet.Lab, "4711")
	c.connect(c.insurer, "B-7")
	name, first := c.Client(c.insurer).Identity().Name(), c.lab("first")
	old := c.run(testnet.Lab, "deposit", "--patient", "4711", first)
	rule := c.run(c.patient, "rule", "add", "--to", name, "--kind", "lab,imaging", "--until", "90d")

	second := c.lab("second")
	later, letter := c.run(testnet.Lab, "deposit", "--patient", "4711", second), c.run(testnet.Lab, "deposit", "--patient", "4711", c.file("letter.txt", 100))
	c.reads(c.insurer, old, first)
	c.reads(c.insurer, later, second)
	c.Fails(3, "not granted", c.command(c.insurer, "get", letter))
	if filed := c.ls(c.insurer, "--patient", "B-7").Access; len(filed) != 2 {
		t.Fatalf("%+v", filed)
	}
	if log := c.run("insurer-admin", "log", "--since", time.Now().AddDate(0, 0, -1).Format(time.DateOnly)); !strings.Contains(log, later) {
		t.Fatal(log)
	}

	c.run(c.patient, "rule", "end", rule)
	c.Fails(3, "ended the rule", c.command(c.insurer, "get", old))
	c.Fails(3, "ended the rule", c.command(c.insurer, "get", later))
	c.Fails(3, "not granted", c.command(c.insurer, "get", c.run(testnet.Lab, "deposit", "--patient", "4711", c.lab("third"))))

	c.run(c.patient, "export", "-o", "export")
	c.requireSaved("export/records/second.hl7", second)
	c.run(c.patient, "erase", "--all", "--yes")
	c.Fails(3, "has ended", c.command(testnet.Lab, "deposit", "--patient", "4711", c.lab("fourth")))
}

func TestTheLastReleaseNeverWidensOrProlongsARule(t *testing.T) {
	c := newCast(testnet.Real(t))
	old := *c
	old.binary = c.Released(testnet.LastRelease)
	stewards := c.Stewards()
	name := old.run(c.insurer, "register", "--replace")
	path := c.file("record", 1000)
	id, out := c.run(c.patient, "put", "--pool", c.pool, path), c.run(c.patient, "put", "--pool", c.pool, c.file("other", 10))
	c.Fails(5, "knows no rules", c.command(c.patient, "rule", "add", "--to", name, "--until", "1h"))
	c.run(c.insurer, "register")
	rule := c.run(c.patient, "rule", "add", "--to", name, "--until", "1h")
	c.reads(c.insurer, id, path)
	c.Fails(4, "did not sign", old.command(c.insurer, "get", id))

	// What the old command revokes stays out of the rule.
	old.run(c.patient, "revoke", out, "--to", name)
	c.run(c.patient, "agent", "--once")
	c.Fails(3, "revoked", c.command(c.insurer, "get", out))

	// A steward that goes back to the old software keeps its key, and answers with nothing.
	stewards[0].Stop()
	steward := filepath.Join(c.home, "steward.key")
	must.Do(keyfile.Write(steward, stewards[0].Seed, ""))
	keeper := old.command(testnet.KeeperA, "--key", steward, "keeper", "--steward", "--listen", "127.0.0.1:0")
	must.Do(keeper.Start())
	defer func() { _, _ = keeper.Process.Signal(syscall.SIGTERM), keeper.Wait() }()
	stewards[1].Replace()
	c.Fails(5, "HospitalAMSP refused", c.command(c.insurer, "get", id))

	// The grant has now lost a steward, which would make the old agent renew any other.
	history := c.run(c.patient, "history", id, "--json")
	if old.run(c.patient, "agent", "--once"); c.run(c.patient, "history", id, "--json") != history {
		t.Fatal("the old agent has changed a grant under a rule")
	}
	c.run(c.patient, "rule", "end", rule)
	old.run(c.patient, "agent", "--once")
	c.Fails(3, "ended the rule", old.command(c.insurer, "get", id))
	old.run(c.insurer, "audit")
}

func TestALeaverLosesAllOnTheRealNetwork(t *testing.T) {
	c := newCast(testnet.Real(t))
	c.Stewards()
	const leaver = "hospital-b-admin" // whose name no other test registers, since this one uses it up
	name, path := c.run(leaver, "register", "--replace"), c.file("record", 100)
	id := c.run(c.patient, "put", "--pool", c.pool, path)
	c.run(c.patient, "grant", id, "--to", name, "--until", "1h")
	c.reads(leaver, id, path)
	c.run(leaver, "providers", "remove", name)
	c.Fails(3, "removed you", c.command(leaver, "get", id))
	if strings.Contains(c.run(c.patient, "providers"), name) {
		t.Fatal("it is still listed")
	}
}
