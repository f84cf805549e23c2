package compat

import (
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// testdata/rules.json was written by the first release with rules, tickets and rekeying, and must never change. The seed {1} has a delivery that the seed {4}
// had first, where it was claimed, and has yet to take one record from the seed {5}. It has a contact with the lab {2} under 4711, and a rule for the
// insurer's {3} with advance orders. Its link, which is the fixture's, was used; so was its card; and its recovery was refused. The insurer's clerk has left.
// The stewards' seeds are {11} to {13}, and all dates are in 2126.
func TestRulesTicketsAndMovedRecordsOpenWhole(t *testing.T) {
	ctx, n := t.Context(), testnet.InProcess(t)
	stewards := n.Stewards()
	for _, steward := range stewards {
		steward.Stop()
	}
	fixture, as := restoreContacts(n, "testdata/rules.json")
	for i, steward := range stewards {
		steward.Seed = crypto.Seed{byte(11 + i)}
		steward.Start(steward.Config())
	}
	patient, insurer, lab := as(testnet.Hospital).Owner(crypto.Seed{1}), as(testnet.Insurer).Provider(crypto.Seed{3}), as(testnet.Lab).Provider(crypto.Seed{2})
	moved := must.Get(patient.Records(ctx))[0]
	history := must.Get(patient.History(ctx, moved.ID))
	if moved.Moved.IsZero() || moved.Origin.Name() != lab.Name() || history[1].Kind != wire.Claim || !history[1].Time.Before(moved.Moved) {
		t.Fatalf("%+v\n%+v", moved, history)
	}
	tickets := must.Get(patient.Tickets(ctx))
	if tickets[0].Name != "Daughter" || len(tickets[0].Uses) != 1 || tickets[1].Uses[0].Reason != "Unconscious" || tickets[2].Request.Stage != wire.Refused {
		t.Fatalf("%+v", tickets)
	}

	n.Rotate(client.DefaultPool)
	n.Opens(testnet.Holding{Client: as(testnet.Lab), Secret: fixture.Link}, moved.ID)
	must.Do(must.Get(lab.Desk(ctx, "")).Deliver(ctx, "4711", []client.File{testnet.OfKind("lab")}, client.DeliverOptions{}, func(_ int, stored client.Stored) {
		n.Opens(insurer, moved.ID, must.Get(stored.ID, stored.Err))
	}))
	n.Refused(as(testnet.Insurer+":clerk").Provider(crypto.Seed{6}).Register(ctx), ledger.ErrForbidden)
	must.Get(patient.EndRule(ctx, must.Get(patient.Rules(ctx))[0].ID.String(), nil))
	n.Refused(n.Read(insurer, moved.ID), ledger.ErrRevoked)
	if rekeyed := must.Get(patient.FinishRekey(ctx, client.RekeyOptions{})); rekeyed.Moved != 1 {
		t.Fatalf("%+v", rekeyed)
	}
	if period := testnet.Decode[wire.LogPeriod](must.Get(n.Config("insurer-admin").Ledger.Evaluate(ctx, testnet.Call("GetLogPeriod", nil)))); period.Days != wire.MaxLogDays {
		t.Fatalf("%+v", period)
	}
	n.AuditPasses()
}
