package bench

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/maskledger/maskledger/test/testnet"
)

// BenchmarkStockNetwork times the command on blocks of two seconds, and a bulk put there beside one on the fast network. Keepers run on both.
func BenchmarkStockNetwork(b *testing.B) {
	const block = 2.0
	fast, stock, folder := testnet.New(b, "--stewards"), testnet.New(b, "--stewards", "--stock"), smallFiles(b)
	fast.AwaitPrepared()
	stock.AwaitPrepared()
	key, id := newKey(stock), ""
	insurer, _ := stock.Provider(testnet.Insurer)
	single := inTurn(5, func(int) {
		id = stock.Run(stock.Command(testnet.Hospital, key, "put", "--again", filepath.Join(testnet.Root(), "network/demo-record.json")))
	}, func(int) { time.Sleep(3 * time.Second) }, // for the link's block, in which a grant would ride early
		func(int) {
			stock.Run(stock.Command(testnet.Hospital, key, "grant", id, "--to", insurer.Name(), "--until", "1h"))
		})
	b.ReportMetric(single[0]/block, "put×block")
	b.ReportMetric(single[2]/block, "grant×block")
	bulk := func(n *testnet.Net) func(int) {
		return func(int) { n.Run(n.Command(testnet.Hospital, newKey(n), "put", "--pool", "archive", folder)) }
	}
	settle := func(int) { time.Sleep(5 * time.Second) } // for the last links
	times := inTurn(3, bulk(fast), settle, bulk(stock), settle)
	b.ReportMetric(files/times[2], "stock-records/s")
	b.ReportMetric(times[0]/times[2], "bulk-rate×fast")
}

// BenchmarkDeadPeer kills each peer in turn, and times the next put.
func BenchmarkDeadPeer(b *testing.B) {
	n := testnet.Real(b)
	key := newKey(n)
	var times []float64
	for try := range 20 {
		peer := []string{"hospital-a", "hospital-b", "insurer"}[try%3]
		n.Kill(peer)
		_, elapsed, _ := measure(n.Command(testnet.Hospital, key, "put", "--again", filepath.Join(testnet.Root(), "network/demo-record.json")))
		times = append(times, elapsed)
		n.Script("start", peer)
	}
	slices.Sort(times)
	b.ReportMetric(median(times), "median-s")
	b.ReportMetric(times[18], "19th-s")
	b.ReportMetric(times[19], "worst-s")
}
