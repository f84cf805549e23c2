package consortium

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// The peers keep endorsed private data for 50 blocks, so that the test need not wait for 20,000.
func TestLateTransactionsOnFabric(t *testing.T) {
	t.Parallel()
	const retention = 50
	n := testnet.New(t, fmt.Sprint("CORE_PEER_GOSSIP_PVTDATA_TRANSIENTSTOREMAXBLOCKRETENTION=", retention))
	heist := n.NewHeist(testnet.Thorough())
	n.AddBlocks(max(2*retention, wire.OverdueTick+2-int(n.Height())))
	n.Fails(5, "warning  tick: overdue", doctor(n, testnet.Hospital)) // and the stewards are down

	heist.Keeper.Start(heist.Keeper.Config())
	n.Eventually("a tick", func() bool { return testnet.Decode[wire.Tick](n.Query("GetTick")).Serial > 0 })
	n.Eventually("the lapsed claim to be dropped", func() bool { return !testnet.Thorough() || string(n.Query("GetClaims", "")) == "[]" })
	idle := n.Height()
	time.Sleep(12 * time.Second) // longer than another tick would have to wait
	n.Fails(5, "ok       tick", doctor(n, testnet.Hospital))
	if testnet.Thorough() && n.Height() != idle { // otherwise the claim may lapse just now
		t.Errorf("an idle ledger grew by %d blocks", n.Height()-idle)
	}
	heist.Keeper.Stop()
	heist.RequireFoiled()

	// With no keeper the harm is done, and named.
	thief, ctx := crypto.NewSeed(), t.Context()
	own, neighbour, asked := n.Put(n.Client(testnet.Insurer).Owner(thief), "archive"), n.Put(heist.Patient, "archive"), heist.Records[0]
	must.Do(n.Client(testnet.Insurer).Provider(thief).ReplaceKey(ctx))
	erasure := n.Hold(testnet.Insurer, n.Capture(testnet.Insurer, "Erase", func(c *client.Client) { _, _ = c.Owner(thief).Erase(ctx, own) }))
	request := n.Hold(testnet.Insurer, n.Capture(testnet.Insurer, "Request", func(c *client.Client) { _ = c.Provider(thief).Request(ctx, asked, "why") }))
	n.AddBlocks(2*retention + 1)
	must.Do(errors.Join(erasure.Submit(), request.Submit()))
	for _, lost := range []string{"no peer has the key of record " + neighbour.String(), "no peer has the requests and grants of record " + asked.String()} {
		n.Fails(4, lost, doctor(n, testnet.Hospital, "--keys"))
		n.Fails(4, lost, n.Command(testnet.Hospital, "", "audit"))
	}
}
