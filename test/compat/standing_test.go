package compat

import (
	"os"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// testdata/standing.json was written by the first release with stewards, and must never change. The seed {1} has four inline
// records with standing grants: dated, to a team and claimed, undated, and claimed and revoked. Both claims still have their answers.
// The provider's seed is {2}, the team's admin's {3}, and the stewards' are {11} to {13}.
func TestStandingGrantsOpenWhole(t *testing.T) {
	ctx, n := t.Context(), testnet.InProcess(t)
	stewards := n.Stewards()
	for _, steward := range stewards {
		steward.Stop()
	}
	n.Sim.Restore(testnet.Decode[fabricsim.State](must.Get(os.ReadFile("testdata/standing.json"))))
	for i, steward := range stewards {
		steward.Seed = crypto.Seed{byte(11 + i)}
		steward.Start(steward.Config())
	}
	owner, insurer := n.Client(testnet.Hospital).Owner(crypto.Seed{1}), n.Client(testnet.Insurer).Provider(crypto.Seed{2})
	var ids []ledger.ID
	for _, record := range must.Get(owner.Records(ctx)) {
		if ids = append(ids, record.ID); record.Access[0].Kind != client.Standing || record.Access[0].Warning != "" {
			t.Errorf("%+v", record.Access)
		}
	}
	if history := must.Get(owner.History(ctx, ids[1])); len(history) != 2 || history[1].Member != insurer.Name() {
		t.Errorf("%+v", history)
	}
	n.Opens(insurer, ids[:3]...)
	n.Refused(n.Read(insurer, ids[3]), ledger.ErrRevoked)
	if r := must.Get(owner.Revoke(ctx, ids[3], insurer.Name())); r.Released.IsZero() {
		t.Errorf("%+v", r)
	}

	clerk, _ := n.Provider(testnet.Insurer + ":clerk")
	must.Do(n.Client("insurer-admin").Admin().AddMember(ctx, crypto.Seed{3}, "claims", clerk.Name()))
	n.Rotate(client.DefaultPool)
	n.Opens(insurer, ids[0])
	n.Opens(clerk, ids[1])
	n.Refused(n.Read(insurer, ids[2]), ledger.ErrExpired)
	n.AuditPasses()
}
