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

// BenchmarkRealRecords puts 300 files into the default pool and gets them back. Its baseline is sampled before and after each.
func BenchmarkRealRecords(b *testing.B) {
	const count = 300
	n, home, source := testnet.Real(b), b.TempDir(), rand.NewChaCha8([32]byte{})
	pool, key, folder := must.Get(n.Client(testnet.Lab).Pool(b.Context(), client.DefaultPool)), newKey(n), filepath.Join(home, "records")
	must.Do(os.Mkdir(folder, 0o700))
	var pads float64
	for i := range count {
		content := make([]byte, recordSizes[i%len(recordSizes)])
		must.Get(source.Read(content))
		must.Do(os.WriteFile(filepath.Join(folder, fmt.Sprintf("%03d", i)), content, 0o600))
		pads += float64(crypto.ShapeOf(int64(len(content)), pool.Shards, pool.MinWidth).Pads())
	}
	before := timeOfGnarkPad()
	_, put, putPeak := measure(n.Command(testnet.Hospital, key, "put", folder))
	between := timeOfGnarkPad()
	_, get, getPeak := measure(n.Command(testnet.Hospital, key, "get", "--all", "-o", filepath.Join(home, "out")))
	after := timeOfGnarkPad()
	n.Run(exec.Command("diff", "-r", folder, filepath.Join(home, "out/records")))
	b.ReportMetric(pads, "pads")
	b.ReportMetric(count/put, "put-files/s")
	b.ReportMetric(count/get, "get-files/s")
	b.ReportMetric(pads*(before+between)/2/put, "put-rate×gnark")
	b.ReportMetric(pads*(between+after)/2/get, "get-rate×gnark")
	b.ReportMetric(max(putPeak, getPeak), "peak-MB")
}
