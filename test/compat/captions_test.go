package compat

import (
	"os"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// testdata/captions.json was written by the first release with bundles, and must never change. The seed {1} has one
// inline bundle, which the provider of the seed {2} asked for, and was granted by its folder, with a date and a label.
func TestBundlesCaptionsAndMemosOpenWhole(t *testing.T) {
	ctx, n := t.Context(), testnet.InProcess(t)
	n.Sim.Restore(testnet.Decode[fabricsim.State](must.Get(os.ReadFile("testdata/captions.json"))))
	owner, insurer := n.Client(testnet.Hospital).Owner(crypto.Seed{1}), n.Client(testnet.Insurer).Provider(crypto.Seed{2})
	must.Do(insurer.Register(ctx))
	for range 2 {
		access, dir := must.Get(insurer.Access(ctx))[0], t.TempDir()
		must.Get(must.Get(insurer.Open(ctx, access.Record)).Unpack(ctx, dir))
		if access.Name != "2026/study.tar" || access.Label != "Policy 12" || access.Purpose != "Claim 4711" || string(must.Get(os.ReadFile(dir+"/study/SE1/IM1"))) != "one" {
			t.Fatalf("%+v", access)
		}
		n.Rotate(client.DefaultPool)
		must.Get(owner.Renew(ctx))
	}
}
