package conformance

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// Transactions that a member holds back until peers have dropped their private data. test/consortium has the same on Fabric.

func TestNoLateCallCommitsWhileAKeeperRuns(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ageALog(n)
		heist := n.NewHeist(true)
		heist.Calls["TrimLog"] = n.Hold(testnet.Lab, testnet.Call("TrimLog", nil))
		type function struct {
			Name string
			Tag  []string
		}
		metadata := testnet.Decode[struct {
			Contracts map[string]struct{ Transactions []function }
		}](n.Query("org.hyperledger.fabric:GetMetadata"))
		for _, f := range metadata.Contracts["maskledger"].Transactions {
			late, held := heist.Calls[f.Name]
			if !held {
				if slices.Contains(f.Tag, "submit") && f.Name != "Setup" {
					t.Errorf("%s writes, and no call of it is held back", f.Name)
				}
				continue
			}
			unkept := n.Sim.Frozen()
			unkept.AddEmptyBlocks(fabricsim.Retention + 1)
			if err := unkept.Commit(late.Held); err != nil {
				t.Errorf("%s fails even with no tick, so it shows nothing: %v", f.Name, err)
			}
		}
		heist.Keeper.Start(heist.Keeper.Config())
		n.AddBlocks(fabricsim.Retention + 1)
		heist.Keeper.Stop()
		heist.RequireFoiled()
	})
}

// ageALog leaves the lab's log with a claim that is past its period.
func ageALog(n *testnet.Net) {
	stewards, owner := n.Stewards(), n.Owner()
	reader, _ := n.Provider(testnet.Lab)
	id := n.Put(owner, client.DefaultPool)
	n.Stand(owner, reader.Name(), time.Hour, id)
	n.Opens(reader, id)
	must.Get(n.Client(testnet.Lab).Link(n.Context(), client.DefaultPool))
	time.Sleep(2 * wire.ClaimLife) // until the stewards have dropped it
	for _, steward := range stewards {
		steward.Stop()
	}
	must.Do(n.Client(testnet.Lab+"-admin").Admin().SetLogDays(n.Context(), 1))
	time.Sleep(25 * time.Hour)
}

func TestAnAuditNamesWhatALateCallDestroyed(t *testing.T) {
	for function, lost := range map[string]string{
		"Erase": "the key of record", "Link": "the key of record", "Publish": "the name of record", "Request": "the requests and grants of record",
		"Claim": "the requests and grants of record", "PrepareKeys": "the next epoch's key of record", "PrepareShards": "shards of epoch 2",
	} {
		t.Run(function, func(t *testing.T) {
			testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
				heist := n.NewHeist(false)
				n.AddBlocks(fabricsim.Retention + 1)
				must.Do(heist.Calls[function].Submit())
				faults := must.Get(n.Client(testnet.Lab).Auditor().Audit(t.Context(), client.AuditOptions{})).Faults
				if !slices.ContainsFunc(faults, func(f audit.Fault) bool { return strings.Contains(f.Detail, "no peer has "+lost) }) {
					t.Errorf("the audit found %v", faults)
				}
				for _, id := range heist.Records {
					named := slices.ContainsFunc(faults, func(f audit.Fault) bool { return f.Kind == audit.DataLost && f.Record == id })
					if err := n.Read(heist.Patient, id); err != nil && !named {
						t.Errorf("the audit does not name a record that is lost: %v", err)
					}
				}
			})
		})
	}
}

func TestTicksComeWithBlocksAndNoOtherwise(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		serial := func() uint64 { return testnet.Decode[wire.Tick](n.Query("GetTick")).Serial }
		n.Stewards()
		n.AddBlocks(wire.TickBlocks - 1 - int(n.Height()))
		idle := n.Height()
		time.Sleep(time.Hour)
		if n.Height() != idle {
			t.Fatalf("an idle ledger grew by %d blocks", n.Height()-idle)
		}
		n.AddBlocks(1)
		time.Sleep(time.Hour)
		if serial() != 1 {
			t.Fatalf("there were %d ticks", serial())
		}
	})
}

func TestNobodyTicksOftenOrStopsATick(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		tick := func(config client.Config, serial int) error {
			return testnet.Second(config.Ledger.Submit(t.Context(), testnet.Call("Tick", nil, serial)))
		}
		hospital, insurer, behind := n.Config(testnet.KeeperA), n.Config(testnet.Insurer), n.Config(testnet.Insurer)
		testnet.Gateway(behind).Skew = -time.Minute
		n.Refused(tick(behind, 0), ledger.ErrUnavailable)
		n.Refused(tick(n.Config(testnet.Regulator), 0), ledger.ErrForbidden)
		must.Do(tick(insurer, 0))
		n.Refused(tick(hospital, 1), ledger.ErrTooSoon)
		time.Sleep(11 * time.Second)
		n.Refused(tick(insurer, 1), ledger.ErrTooSoon)
		n.Refused(tick(hospital, 0), ledger.ErrStale)

		// Neither the right of way nor a change of keepers can hold it up.
		must.Get(insurer.Ledger.Submit(t.Context(), testnet.Call("AskWay", nil)))
		testnet.Gateway(hospital).Ordering = func(wire.Invocation) error { return n.Client("insurer-admin").Admin().AddKeeper(t.Context(), "spare") }
		must.Do(tick(hospital, 1))
	})
}
