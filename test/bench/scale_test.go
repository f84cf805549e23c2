package bench

import (
	"cmp"
	"crypto/ed25519"
	"fmt"
	"math/big"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// BenchmarkAtScale grows the paper's pool, and rotates and audits it at each size. It needs an empty ledger.
func BenchmarkAtScale(b *testing.B) {
	var firstCommit float64
	for _, records := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(records), func(b *testing.B) {
			n := testnet.Real(b)
			for have := must.Get(n.Client(testnet.Lab).Pool(b.Context(), paper)).Records; have < records; have += 1000 {
				n.PutMany(n.Owner(), paper, 1000)
			}
			b.Run("rotation", func(b *testing.B) {
				commit := benchmarkRotation(b, testnet.Real(b), records)
				firstCommit = cmp.Or(firstCommit, commit)
				b.ReportMetric(commit/firstCommit, "commit×first")
			})
			b.Run("audit", func(b *testing.B) { benchmarkAudit(b, testnet.Real(b), records) })
		})
	}
}

func chainSize(n *testnet.Net) (size int64) {
	for _, path := range n.BlockFiles() {
		if strings.Contains(path, "/data/orderer/") {
			size += must.Get(os.Stat(path)).Size()
		}
	}
	return size
}

func benchmarkRotation(b *testing.B, n *testnet.Net, records int) (commit float64) {
	const rounds = 5
	keeper, before := n.Client(testnet.KeeperA).Keeper(), chainSize(n)
	var prepares, rates, commits []float64
	var peak float64
	for range rounds {
		_, elapsed, megabytes := measure(n.Command(testnet.KeeperA, "", "rotate", "--pool", paper, "--prepare"))
		prepares, peak = append(prepares, elapsed), max(peak, megabytes)
		rates = append(rates, bareRotation(n, records)/elapsed) // in each round, since a machine's speed drifts
		commits = append(commits, seconds(func() { must.Get(keeper.Commit(b.Context(), paper)) }))
		must.Do(keeper.Sweep(b.Context(), paper))
	}
	b.ReportMetric(float64(chainSize(n)-before)/float64(rounds*records), "chain-B/record")
	b.Logf("each round's rate: %.2f", rates)
	b.ReportMetric(median(prepares), "prepare-s")
	b.ReportMetric(median(rates), "prepare-rate×gnark")
	b.ReportMetric(peak, "keeper-MB")
	b.ReportMetric(1000*median(commits), "commit-ms")
	return median(commits)
}

// parseEachKey is gnark-crypto's decoding.
func parseEachKey(page []byte) []crypto.EncapsulatedKey {
	return parallel.Map(len(page)/crypto.KeySize, func(i int) crypto.EncapsulatedKey {
		return must.Get(crypto.ParseEncapsulatedKey(page[i*crypto.KeySize:][:crypto.KeySize]))
	})
}

// bareRotation is the keeper's decoding and raising, and two endorsers' decoding and proofs, with gnark-crypto on all cores.
// It times the shards and up to 20,000 keys, and scales the keys' time.
func bareRotation(n *testnet.Net, records int) float64 {
	const endorsers = 2
	pool, r := must.Get(n.Client(testnet.Lab).Pool(n.Context(), paper)), crypto.NewRatio()
	anchors := must.Get(crypto.ParseAnchors(pool.Epoch.Anchors))
	next, shards := r.Anchors(anchors), n.Shards(pool.Name)
	count, exponent := min(records, wire.MaxUpload), new(fr.Element).Inverse(new(fr.Element).SetUint64(7)).BigInt(new(big.Int))
	page, pages := n.Query("GetKeyPages", pool.Name, pool.Epoch.Number, 0, count), min(records, 20_000)/count
	rotated := crypto.Join(r.Keys(parseEachKey(page)))
	crypto.OriginShards(pool.Shards)
	ofShards := seconds(func() {
		rotated := crypto.Join(r.Shards(must.Get(crypto.ParseShards(shards))))
		for range endorsers {
			must.Do(next.CheckShards(0, must.Get(crypto.ParseShards(rotated))))
		}
	})
	ofKeys := seconds(func() {
		for range pages {
			parallel.Map(count, func(i int) [crypto.KeySize]byte {
				var key bls.G2Affine
				must.Get(key.SetBytes(page[i*crypto.KeySize:]))
				return key.ScalarMultiplication(&key, exponent).Bytes()
			})
			for range endorsers {
				must.Do(anchors.CheckKeys(next, parseEachKey(page), parseEachKey(rotated)))
			}
		}
	})
	return ofShards + ofKeys*float64(records)/float64(pages*count)
}

// benchmarkAudit has two baselines, with gnark-crypto's pairing and with the best. They are timed before and after the audit.
func benchmarkAudit(b *testing.B, n *testnet.Net, records int) {
	gnarkBefore, bestBefore := bareAudit(records)
	audit := n.Command(testnet.Lab, "", "audit")
	_, elapsed, megabytes := measure(audit)
	gnark, best := bareAudit(records)
	gnark, best = (gnark+gnarkBefore)/2, (best+bestBefore)/2
	busy := (audit.ProcessState.UserTime() + audit.ProcessState.SystemTime()).Seconds() / float64(runtime.GOMAXPROCS(0))
	b.ReportMetric(elapsed, "audit-s")
	b.ReportMetric(megabytes, "audit-MB")
	b.ReportMetric(gnark/elapsed, "audit-rate×gnark")
	b.ReportMetric(best/elapsed, "audit-rate×best")
	b.ReportMetric(best/busy, "audit-cpu-rate×best")
}

// bareAudit is a pairing and a signature check for each record, on all cores. It times up to 20,000, and scales that.
func bareAudit(records int) (gnark, best float64) {
	count := min(records, 20_000)
	_, _, g1, g2 := bls.Generators()
	key, message := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), make([]byte, 300)
	signature := ed25519.Sign(key, message)
	signatures := seconds(func() {
		parallel.Map(count, func(int) bool { return ed25519.Verify(ed25519.PublicKey(key[32:]), message, signature) })
	})
	gnark = seconds(func() {
		must.Do(parallel.Each(count, func(int) error { return testnet.Second(bls.Pair([]bls.G1Affine{g1}, []bls.G2Affine{g2})) }))
	})
	control := crypto.Seed{}.Keyring([32]byte{}).OwnerKey(0).Encapsulator(crypto.NewSession()).Control(0)
	controls := slices.Repeat([]crypto.Control{control}, count)
	own, scale := seconds(func() { crypto.ControlShards(controls) }), float64(records)/float64(count)
	return (signatures + gnark) * scale, (signatures + min(own, gnark)) * scale
}
