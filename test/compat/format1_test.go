package compat

import (
	"os"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/blobstore"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// testdata/format1 was written by the first release, and must never change. It
// has five records: granted with a date, inline with an open request, deposited,
// erased, and unlinked. An epoch is unswept, the next is prepared, and an address is unused.
func TestFormat1OpensWhole(t *testing.T) {
	ctx, dir, n := t.Context(), t.TempDir(), testnet.InProcess(t)
	must.Do(os.CopyFS(dir, os.DirFS("testdata/format1")))
	t.Chdir(dir)
	n.Sim.Restore(testnet.Decode[fabricsim.State](must.Get(os.ReadFile("state.json"))))
	profile := must.Get(fabric.LoadProfile("profile.yaml"))
	trust, fresh := must.Get(profile.Trust()), n.Config
	n.Config = func(name string) client.Config {
		config := fresh(name)
		config.Blobs = must.Get(blobstore.Open(profile.Blobs, profile.Dir))
		for organisation, roots := range trust.Roots {
			config.Trust.Roots[organisation] = append(config.Trust.Roots[organisation], roots...)
		}
		return config
	}
	owner := n.Client(testnet.Hospital).Owner(must.Get(keyfile.Read("owner.key", nil)))
	insurer := n.Client(testnet.Insurer).Provider(must.Get(keyfile.Read("provider.key", func() (string, error) { return "format one", nil })))

	records := must.Get(owner.Records(ctx))
	if len(records) != 5 || !records[1].Inline || records[1].Requests[0].Purpose != "Claim 4711" || records[2].Origin.Name() != "HospitalBMSP/user" ||
		records[3].Erased == nil || records[4].Block != 0 || len(must.Get(owner.History(ctx, records[0].ID))) != 2 {
		t.Fatalf("%+v", records)
	}
	live := []ledger.ID{records[0].ID, records[1].ID, records[2].ID, records[4].ID}
	n.Opens(owner, live...)
	n.Opens(insurer, records[0].ID)

	// The old ledger goes on living.
	n.Rotate(client.DefaultPool)
	must.Get(owner.Renew(ctx))
	address := must.Get(client.ParseAddress(string(must.Get(os.ReadFile("address.txt")))))
	n.Opens(owner, append(live, must.Get(n.Client(testnet.Lab).Deposit(ctx, address, testnet.Files(1)[0], client.PutOptions{})))...)
	n.Opens(insurer, records[0].ID)
	n.AuditPasses()

	earlier := testnet.Decode[struct{ Checkpoint ledger.Checkpoint }](must.Get(os.ReadFile("checkpoint.json"))).Checkpoint
	result := must.Get(audit.Verify(ctx, strings.NewReader(string(must.Get(os.ReadFile("export.mlx")))), audit.Options{Trust: trust, Extends: &earlier}))
	if len(result.Faults) > 0 || result.Statement.Chain.Length != 4 {
		t.Fatalf("%+v", result)
	}
}
