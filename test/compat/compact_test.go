package compat

import (
	"os"
	"slices"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// testdata/compact.json was written by the first release that stored large batches compactly,
// and must never change. It has one batch of 33 inline records of the seed {1}, two of them erased and not yet swept.
func TestACompactBatchOpensWhole(t *testing.T) {
	ctx, n := t.Context(), testnet.InProcess(t)
	n.Sim.Restore(testnet.Decode[fabricsim.State](must.Get(os.ReadFile("testdata/compact.json"))))
	owner := n.Client(testnet.Hospital).Owner(crypto.Seed{1})
	all := must.Get(owner.Records(ctx))
	live := slices.DeleteFunc(slices.Clone(all), func(r client.Record) bool { return r.Erased != nil })
	if len(all) != 33 || len(live) != 31 {
		t.Fatalf("%d records, %d of them live", len(all), len(live))
	}
	must.Get(owner.Erase(ctx, live[0].ID))
	n.Rotate(client.DefaultPool)
	for _, record := range live[1:] {
		n.Opens(owner, record.ID)
	}
	n.AuditPasses()
}
