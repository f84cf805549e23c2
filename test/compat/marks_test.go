package compat

import (
	"os"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// testdata/marks.json was written by the first release with a tick, and marks of consent and of inboxes. It must never change.
// The seed {1} has four inline records: one granted directly to the seed {2}, one untouched, and two erased in one transaction.
func TestTicksAndMarksOpenWhole(t *testing.T) {
	ctx, n := t.Context(), testnet.InProcess(t)
	n.Sim.Restore(testnet.Decode[fabricsim.State](must.Get(os.ReadFile("testdata/marks.json"))))
	owner, insurer := n.Client(testnet.Hospital).Owner(crypto.Seed{1}), n.Client(testnet.Insurer).User(crypto.Seed{2})
	records := must.Get(owner.Records(ctx))
	if len(records) != 4 || records[2].Erased == nil || records[3].Erased.Transaction != records[2].Erased.Transaction {
		t.Fatalf("%+v", records)
	}
	if tick := testnet.Decode[wire.Tick](n.Query("GetTick")); tick.Serial != 1 {
		t.Errorf("%+v", tick)
	}
	granted := must.Get(must.Get(insurer.Open(ctx, must.Get(insurer.Choose(ctx, []string{"granted"}, client.AlsoGranted))[0].ID)).Bytes(ctx))
	n.Rotate(client.DefaultPool)
	if untouched := must.Get(must.Get(owner.Open(ctx, records[1].ID)).Bytes(ctx)); string(granted) != "granted" || string(untouched) != "untouched" {
		t.Errorf("%q and %q", granted, untouched)
	}
	n.AuditPasses()
}

// Every stored party must have the JSON that a client gives it, or its record would be read again at each start.
func TestEarlierReleasesRecordsHaveTheirStamps(t *testing.T) {
	for _, fixture := range []string{"standing.json", "marks.json"} {
		n, cache := testnet.InProcess(t), testnet.NewCache()
		n.Sim.Restore(testnet.Decode[fabricsim.State](must.Get(os.ReadFile("testdata/" + fixture))))
		must.Get(n.Cached(testnet.Hospital, cache).Owner(crypto.Seed{1}).Records(t.Context()))
		config := n.Config(testnet.Hospital)
		config.Cache, config.Ledger = cache, testnet.Hooks(config.Ledger, nil, testnet.On("GetViews", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			t.Errorf("a record of %s is read again", fixture)
			return send(call)
		}))
		if records := must.Get(client.New(config).Owner(crypto.Seed{1}).Records(t.Context())); len(records) != 4 {
			t.Fatalf("%+v", records)
		}
	}
}
