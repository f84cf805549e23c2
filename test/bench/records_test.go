package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// paper is the test network's pool with 4096 shards and pads of 48 bytes.
const paper = "paper"

// recordSizes are those of five public sample records. Encryption costs the same whatever they hold.
var recordSizes = []int{10_169, 39_206, 43_870, 244_413, 756_869}

// timeOfGnarkPad is a bare PairFixedQ on all cores.
func timeOfGnarkPad() float64 {
	const sample = 16_384
	_, _, g1, g2 := bls.Generators()
	lines := bls.PrecomputeLines(g2)
	return seconds(func() {
		must.Do(parallel.Each(sample, func(int) error {
			return testnet.Second(bls.PairFixedQ([]bls.G1Affine{g1}, [][2][len(bls.LoopCounter) - 1]bls.LineEvaluationAff{lines}))
		}))
	}) / sample
}

// BenchmarkRealRecords puts 300 files into the paper's pool and gets them back. Its baseline is sampled before and after each.
func BenchmarkRealRecords(b *testing.B) {
	n, home := testnet.Real(b), b.TempDir()
	pool, key, folder := must.Get(n.Client(testnet.Lab).Pool(b.Context(), paper)), newKey(n), realRecords(b)
	var pads float64
	for i := range realCount {
		pads += float64(crypto.ShapeOf(int64(recordSizes[i%len(recordSizes)]), pool.Shards, pool.MinWidth).Pads())
	}
	before := timeOfGnarkPad()
	_, put, putPeak := measure(n.Command(testnet.Hospital, key, "put", "--pool", paper, folder))
	between := timeOfGnarkPad()
	_, get, getPeak := measure(n.Command(testnet.Hospital, key, "get", "--all", "-o", filepath.Join(home, "out")))
	after := timeOfGnarkPad()
	n.Run(exec.Command("diff", "-r", folder, filepath.Join(home, "out/records")))
	b.ReportMetric(pads, "pads")
	b.ReportMetric(realCount/put, "put-files/s")
	b.ReportMetric(realCount/get, "get-files/s")
	b.ReportMetric(pads*(before+between)/2/put, "put-rate×gnark")
	b.ReportMetric(pads*(between+after)/2/get, "get-rate×gnark")
	b.ReportMetric(max(putPeak, getPeak), "peak-MB")
}

const realCount = 300

func realRecords(b *testing.B) (folder string) {
	folder, source := filepath.Join(b.TempDir(), "records"), rand.NewChaCha8([32]byte{})
	must.Do(os.Mkdir(folder, 0o700))
	for i := range realCount {
		content := make([]byte, recordSizes[i%len(recordSizes)])
		must.Get(source.Read(content))
		must.Do(os.WriteFile(filepath.Join(folder, fmt.Sprintf("%03d", i)), content, 0o600))
	}
	return folder
}

// BenchmarkDefaultPool sets the same files in the default pool beside the last release, whose default was the paper's.
func BenchmarkDefaultPool(b *testing.B) {
	n, folder := testnet.Real(b), realRecords(b)
	trip := func(binary, pool string) (put, get float64) {
		key, into := newKey(n), b.TempDir()
		_, put, _ = measure(with(binary, n.Command(testnet.Hospital, key, "put", "--pool", pool, folder)))
		_, get, _ = measure(with(binary, n.Command(testnet.Hospital, key, "get", "--all", "-o", into)))
		n.Run(exec.Command("diff", "-r", folder, filepath.Join(into, "records")))
		return put, get
	}
	oldPut, oldGet := trip(n.Released(testnet.LastRelease), paper)
	var puts, gets []float64
	for range 5 {
		put, get := trip("", client.DefaultPool)
		puts, gets = append(puts, put), append(gets, get)
	}
	b.ReportMetric(realCount/median(puts), "put-files/s")
	b.ReportMetric(realCount/median(gets), "get-files/s")
	b.ReportMetric(oldPut/median(puts), "put-rate×released")
	b.ReportMetric(oldGet/median(gets), "get-rate×released")
}
