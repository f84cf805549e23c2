package bench

import (
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// BenchmarkTick sets a bulk put that a tick interrupts beside one that none does. The two take turns.
// A keeper ticks far less often than once for each such put, so the cost is also given at its rate.
func BenchmarkTick(b *testing.B) {
	const rounds = 7
	n, folder := testnet.Real(b), smallFiles(b)
	put := func() (elapsed float64) {
		_, elapsed, _ = measure(n.Command(testnet.Hospital, newKey(n), "put", "--pool", "archive", folder))
		return elapsed
	}
	var ratios, blocks []float64
	for round := range rounds {
		before := n.Height()
		calm := put()
		blocks = append(blocks, float64(n.Height()-before))
		keeper := n.Config([]string{testnet.KeeperA, testnet.KeeperB, "insurer-keeper"}[round%3]).Ledger
		var ticking sync.WaitGroup
		ticking.Go(func() {
			time.Sleep(time.Duration(calm / 2 * float64(time.Second)))
			must.Get(keeper.Submit(b.Context(), testnet.Call("Tick", nil, testnet.Decode[wire.Tick](n.Query("GetTick")).Serial)))
		})
		ratios = append(ratios, put()/calm)
		ticking.Wait()
		time.Sleep(3 * time.Second) // ticks keep a gap
	}
	b.ReportMetric(median(ratios), "ticked×calm")
	b.ReportMetric(median(blocks), "blocks")
	b.ReportMetric(100*(median(ratios)-1)*median(blocks)/wire.TickBlocks, "%-at-a-keeper's-rate")
}
