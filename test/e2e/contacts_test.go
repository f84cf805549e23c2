package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func (c *cast) connect(provider, number string) {
	c.run(provider, "register", "--replace")
	c.run(c.patient, "contact", "accept", c.run(provider, "contact", "offer", "--patient", number, "--name", "Ada", "--born", testnet.Born), "--born", testnet.Born)
}

type listing struct {
	Records    []client.Record
	Access     []client.Access
	Deliveries []client.Delivery
}

func (c *cast) ls(profile string, args ...string) listing {
	return testnet.Decode[listing]([]byte(c.run(profile, append([]string{"ls", "--json"}, args...)...)))
}

func TestFiveHundredResultsArriveOnceEach(t *testing.T) {
	c, results := newCast(testnet.Real(t)), 500
	c.connect(testnet.Lab, "4711")
	must.Do(os.Mkdir(filepath.Join(c.home, "results"), 0o700))
	for i := range results {
		must.Do(os.WriteFile(filepath.Join(c.home, "results", fmt.Sprint(i, ".hl7")), records.Lab(fmt.Sprint(i), "13.1"), 0o600))
	}
	var senders sync.WaitGroup
	var kills atomic.Int64
	for sender := range uint64(2) {
		dice, home := rand.New(rand.NewPCG(sender, 0)), t.TempDir() // each on a machine of its own
		senders.Go(func() {
			for run := 1; ; run++ {
				deposit := c.command(testnet.Lab, "deposit", "--patient", "4711", "results")
				deposit.Env = append(deposit.Env, "XDG_CACHE_HOME="+home)
				if !killedAfter(t, time.Duration(run)*50*time.Millisecond+time.Duration(dice.Int64N(int64(time.Second))), deposit) {
					return
				}
				kills.Add(1)
			}
		})
	}
	senders.Wait()
	names := map[string]bool{}
	found := c.ls(c.patient).Records
	for _, record := range found {
		if names[record.Name] = true; record.Contact == "" || record.About.Kind != "lab" {
			t.Fatalf("%+v", record)
		}
	}
	if sent := c.ls(testnet.Lab, "--patient", "4711").Deliveries; len(found) != results || len(names) != results || len(sent) != results || kills.Load() == 0 {
		t.Fatalf("after %d kills: %d records of %d names, and %d deliveries", kills.Load(), len(found), len(names), len(sent))
	}
	if stock := testnet.Decode[[]client.Contact]([]byte(c.run(c.patient, "contact", "ls", "--json")))[0].Stock; stock < 512 {
		t.Fatalf("the visit has left a stock of %d", stock)
	}
	t.Log(kills.Load(), "kills")

	c.connect(c.insurer, "B-7")
	c.run(c.insurer, "request", "--patient", "B-7", "--purpose", "Your last result", "--kind", "lab")
	if asked := c.run(c.patient, "requests"); !strings.Contains(asked, "Your last result") {
		t.Fatal(asked)
	}
	c.run(c.patient, "grant", "results/499.hl7", "--to", c.Client(c.insurer).Identity().Name())
	c.run(c.insurer, "get", "--patient", "B-7", "--all", "-o", "chart")
	c.requireSaved("chart/results/499.hl7", filepath.Join(c.home, "results", "499.hl7"))
}

func TestTheLastReleaseKeepsItsRecordsBesideContacts(t *testing.T) {
	c := newCast(testnet.Real(t))
	old, path := *c, c.file("record", 1000)
	old.binary = c.Released(testnet.LastRelease)
	before := old.run(c.patient, "put", "--pool", c.pool, path)
	c.connect(testnet.Lab, "4711")
	delivered := c.run(testnet.Lab, "deposit", "--patient", "4711", path)
	c.run(testnet.Lab, "retract", c.run(testnet.Lab, "deposit", "--patient", "4711", c.file("wrong", 10)), "--patient", "4711")
	c.run(c.patient, "grant", delivered, before, "--to", c.Client(testnet.Lab).Identity().Name(), "--direct")
	after := old.run(c.patient, "put", "--pool", c.pool, "--again", path)
	if listed := old.ls(c.patient).Records; len(listed) != 2 || listed[0].ID.String() != before || listed[1].ID.String() != after || len(c.ls(c.patient).Records) != 4 {
		t.Fatalf("%+v", listed)
	}
	old.reads(c.patient, before, path)
	old.reads(c.patient, after, path)
	old.reads(testnet.Lab, delivered, path) // a grant that is filed under a number
	c.run(c.patient, "contact", "end", c.Client(testnet.Lab).Identity().Name())
	old.run(c.insurer, "audit")
}
