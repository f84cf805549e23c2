package consortium

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func doctor(n *testnet.Net, profile string, args ...string) *exec.Cmd {
	return n.Command(profile, "", append([]string{"doctor"}, args...)...)
}

func TestCrashesAndChangesOfMembers(t *testing.T) {
	t.Parallel()
	n := testnet.New(t, "--stewards")
	seed := crypto.NewSeed()
	owner, pool := n.Client(testnet.Hospital).Owner(seed), "archive"
	insurer, insurerSeed := n.Provider(testnet.Insurer)
	ids := n.PutMany(owner, pool, 40)
	n.Stand(owner, insurer.Name(), time.Hour, ids[:2]...)
	must.Get(owner.Erase(t.Context(), ids[39]))
	ids = ids[:39]

	// A peer whose state is one put behind its blocks is lost, until it is rebuilt.
	state, saved := filepath.Join(n.Dir, "data/hospital-b/ledgersData/stateLeveldb"), filepath.Join(t.TempDir(), "state")
	n.Script("stop", "hospital-b")
	must.Do(os.CopyFS(saved, os.DirFS(state)))
	n.Script("start", "hospital-b")
	ids = append(ids, n.Put(owner, pool))
	n.Eventually("the link", func() bool {
		return must.Get(n.Client("../state/hospital-b-alone").Pool(t.Context(), pool)).Records == 41
	})
	n.Script("stop", "hospital-b")
	must.Do(errors.Join(os.RemoveAll(state), os.Rename(saved, state)))
	n.Script("stop", "orderer") // so that "start" does not wait for a commit
	n.Script("start", "hospital-b")
	n.Fails(0, "unjoin this one and join it again", doctor(n, testnet.Hospital))
	n.Fails(5, "wipe no other peer", doctor(n, testnet.Hospital, "--keys"))
	if !bytes.Contains(must.Get(os.ReadFile(filepath.Join(n.Dir, "logs/hospital-b.log"))), []byte("Failed to load ledger")) {
		t.Error("the peer's log lacks what doctor says to look for")
	}
	n.Script("stop", "hospital-b")
	n.Script("start", "orderer")
	n.Script("rebuild", "hospital-b")
	n.Fails(0, "all 40 live records", doctor(n, testnet.Hospital, "--keys"))
	n.Script("stop", "insurer")
	n.Opens(n.Client("../state/hospital-b-alone").Owner(seed), ids...)
	n.Opens(insurer, ids[0])
	n.Script("start", "insurer")

	// A fourth organisation joins, with a steward, and reads.
	n.Script("members", "hospital-a", "hospital-b", "insurer", "regulator")
	n.Script("start", "regulator-keeper")
	owner = n.Client(testnet.Hospital).Owner(seed)
	newcomer, newcomerSeed := n.Provider(testnet.Regulator)
	n.Stand(owner, newcomer.Name(), time.Hour, ids[2])
	n.Opens(newcomer, ids[2])

	// Another leaves. Each grant has just enough stewards left.
	n.Script("members", "hospital-a", "insurer", "regulator")
	must.Get(n.Client("regulator-keeper").Keeper().Rotate(t.Context(), pool))
	owner = n.Client(testnet.Regulator).Owner(seed)
	n.Opens(owner, append(ids, n.Put(owner, pool))...)
	n.Opens(n.Client(testnet.Insurer).Provider(insurerSeed), ids[:2]...)
	n.Opens(n.Client(testnet.Regulator).Provider(newcomerSeed), ids[2])
	former := open(n, through(n, testnet.Lab, testnet.Hospital))
	n.Refused(testnet.Second(former.Owner(seed).Open(t.Context(), ids[0])), ledger.ErrForbidden)
	n.Run(n.Command(testnet.Regulator, "", "audit"))
}

// through writes a profile that has one's identity, and another's peers and roots.
func through(n *testnet.Net, identity, peers string) string {
	as := must.Get(fabric.LoadProfile(n.Profile(identity)))
	return changed(n, peers, func(p *fabric.Profile) { p.MSPID, p.MSPDir = as.MSPID, as.MSPDir })
}

func changed(n *testnet.Net, name string, change func(*fabric.Profile)) (path string) {
	profile := must.Get(fabric.LoadProfile(n.Profile(name)))
	change(profile)
	path = filepath.Join(n.TempDir(), "profile.yaml")
	must.Do(os.WriteFile(path, must.Get(profile.Marshal()), 0o600))
	return path
}
