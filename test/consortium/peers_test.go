package consortium

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/testnet"
)

// Each keeper tells only its own peer that it runs, as when it can reach no other.
func TestAProfileWithOnePeerSeesWhichStewardsRun(t *testing.T) {
	n := testnet.Real(t)
	stewards := n.Stewards()
	for _, steward := range stewards {
		steward.Stop()
		alone := changed(n, steward.Profile, func(p *fabric.Profile) { p.Peers, p.Discovery = p.Peers[:1], new(bool) })
		steward.Start(open(n, alone).Config())
	}
	const alone = "../state/hospital-a-alone"
	n.Eventually("every heartbeat", func() bool {
		return strings.Count(n.Run(n.Command(alone, "", "keeper", "ls")), "steward  alive") == len(stewards)
	})
	n.Fails(0, "all are alive", doctor(n, alone))
	stewards[1].Stop()
	n.Fails(0, "(down: HospitalBMSP", doctor(n, alone))
	stewards[2].Stop()
	n.Fails(5, "no key can be claimed", doctor(n, alone))
}

// The test network's gateways take 500 calls at once, as in Fabric's sample settings.
func TestManyAgentsLeaveRoomForWrites(t *testing.T) {
	const agents = 520
	n := testnet.Real(t)
	pool, peer, from := n.Pool(4, ledger.Schedule{}), n.Config("../state/hospital-a-alone"), n.Height()
	n.Rotate(pool)
	ctx, stop := context.WithCancel(t.Context())
	var following sync.WaitGroup
	var heard atomic.Int32
	for range agents {
		following.Go(func() { _ = peer.Ledger.Epochs(ctx, from, func(uint64) { heard.Add(1) }) })
	}
	defer following.Wait()
	defer stop()
	n.Eventually("every agent to hear of the epoch", func() bool { return heard.Load() == agents })
	n.Put(client.New(peer).Owner(crypto.NewSeed()), pool)
}
