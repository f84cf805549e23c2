package bench

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// BenchmarkBundle puts and gets 2 GiB as a bundle of 5,000 files, and as one file, in turn.
func BenchmarkBundle(b *testing.B) {
	n, home, slice := testnet.Real(b), b.TempDir(), make([]byte, 2<<30/files)
	whole := must.Get(os.Create(filepath.Join(home, "whole")))
	for i, source := 0, rand.NewChaCha8([32]byte{}); i < files; i++ {
		series := filepath.Join(home, "study", fmt.Sprint("SE", i%25))
		must.Get(source.Read(slice))
		must.Do(errors.Join(os.MkdirAll(series, 0o700), os.WriteFile(filepath.Join(series, fmt.Sprint("IM", i/25)), slice, 0o600), testnet.Second(whole.Write(slice))))
	}
	must.Do(whole.Close())
	n.Run(exec.Command("sync"))
	var times [4][]float64
	var peak float64
	for round := range 6 {
		which, key, into := round%2, newKey(n), filepath.Join(home, "out")
		id, put, putPeak := measure(n.Command(testnet.Hospital, key, "put", "--pool", "archive", "--bundle", filepath.Join(home, []string{"whole", "study"}[which])))
		_, get, getPeak := measure(n.Command(testnet.Hospital, key, "get", id, "-o", into, fmt.Sprint("--unpack=", which == 1)))
		times[which], times[2+which], peak = append(times[which], put), append(times[2+which], get), max(peak, putPeak, getPeak)
		n.Run(n.Command(testnet.Hospital, key, "erase", id, "--yes"))
		must.Do(os.RemoveAll(into))
		n.Run(exec.Command("sync"))
	}
	b.ReportMetric(median(times[1]), "put-s")
	b.ReportMetric(median(times[3]), "get-s")
	b.ReportMetric(median(times[1])/median(times[0]), "put×one-file")
	b.ReportMetric(median(times[3])/median(times[2]), "get×one-file")
	b.ReportMetric(peak, "peak-MB")
}
