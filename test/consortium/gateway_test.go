package consortium

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// The example's own instructions start it, with its key in the environment and no profile.
func TestAnApplicationBringsItsOwnConnectionAndSigner(t *testing.T) {
	n := testnet.Real(t)
	n.Stewards()
	readme := string(must.Get(os.ReadFile(filepath.Join(testnet.Root(), "examples", "gateway", "README.md"))))
	shell := exec.Command("bash", "-euc", regexp.MustCompile("(?s)```sh\n(.*?)```").FindStringSubmatch(readme)[1])
	shell.Dir, shell.Env = testnet.Root(), append(os.Environ(), "MASKLEDGER_NETWORK_DIR="+n.Dir)
	const want = "read: Haemoglobin 13.9 g/dL\nhistory: grant HospitalBMSP/User1@hospital-b.example.com\nhistory: claim HospitalBMSP/User1@hospital-b.example.com\naudit: 0 faults, 1 key checked"
	if got := n.Run(shell); got != want {
		t.Fatal(got)
	}
}

func TestOnePeerIsEnoughForFailover(t *testing.T) {
	n := testnet.Real(t)
	profile := must.Get(fabric.LoadProfile(n.Profile(testnet.Hospital)))
	profile.Peers, profile.Cache = profile.Peers[:1], client.CacheIn(t.TempDir())
	connect := func(p fabric.Profile) (*fabric.Connection, int) {
		c := must.Get(p.Connect())
		t.Cleanup(func() { _ = c.Close() })
		return c, len(c.Config().Ledger.EvaluateEach(t.Context(), testnet.Call("GetLedger", nil)))
	}

	off, misled := *profile, *profile
	off.Discovery, misled.Cache = new(bool), nil
	misled.Organisations = maps.Clone(profile.Organisations)
	misled.Organisations["InsurerMSP"] = misled.Organisations["HospitalBMSP"]
	running, found := connect(*profile)
	_, withoutDiscovery := connect(off)
	if _, underOtherRoots := connect(misled); found != 3 || withoutDiscovery != 1 || underOtherRoots != 2 {
		t.Fatalf("%d peers, %d without discovery, and %d where one organisation's roots are not its own", found, withoutDiscovery, underOtherRoots)
	}

	pool, seed := n.Pool(4, ledger.Schedule{}), crypto.NewSeed()
	n.Script("stop", "hospital-a")
	t.Cleanup(func() { n.Script("start", "hospital-a") })
	id := n.Put(running.Owner(seed), pool)
	later := must.Get(profile.Connect())
	defer later.Close()
	n.Opens(later.Owner(seed), id)
}
