package bench

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"filippo.io/age"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const files = 5000

func smallFiles(b *testing.B) (folder string) {
	folder = b.TempDir()
	for i := range files {
		must.Do(os.WriteFile(filepath.Join(folder, fmt.Sprint(i, ".hl7")), fmt.Appendf(nil, "%1000d", i), 0o600))
	}
	return folder
}

// BenchmarkBulkPut sets one put of a folder, with its links, against the most empty transactions that 64 clients can commit.
// The two take turns, since a machine's speed drifts.
func BenchmarkBulkPut(b *testing.B) {
	const clients, each, rounds = 64, 40, 5
	n, folder := testnet.Real(b), smallFiles(b)
	alone := n.Config("../state/hospital-a-alone").Ledger // with one peer, nothing waits for the others
	var trivials, puts, ratios []float64
	var peak float64
	for range rounds {
		trivial := clients * each / seconds(func() {
			must.Do(parallel.Limit(clients, clients*each, func(int) error { return testnet.Second(alone.Submit(b.Context(), testnet.Call("GetKeepers", nil))) }))
		})
		before := testnet.Decode[ledger.Head](n.Query("GetHead")).Length
		_, elapsed, megabytes := measure(n.Command(testnet.Hospital, newKey(n), "put", "--pool", "archive", folder))
		if linked := testnet.Decode[ledger.Head](n.Query("GetHead")).Length - before; linked != files {
			b.Fatalf("the chain grew by %d blocks", linked)
		}
		trivials, puts, ratios, peak = append(trivials, trivial), append(puts, files/elapsed), append(ratios, files/elapsed/trivial), max(peak, megabytes)
	}
	b.ReportMetric(median(trivials), "trivial-tx/s")
	b.ReportMetric(median(puts), "records/s")
	b.ReportMetric(median(ratios), "×trivial")
	b.ReportMetric(slices.Min(ratios), "lowest×trivial")
	b.ReportMetric(peak, "peak-MB")
}

// withAge runs age's own library from file to file, and ends with the fsync that put and get end with.
func withAge(from, to string, transform func(io.Writer, io.Reader)) float64 {
	return seconds(func() {
		in, out := must.Get(os.Open(from)), must.Get(os.Create(to))
		transform(out, in)
		must.Do(out.Sync())
		_, _ = in.Close(), out.Close()
	})
}

func BenchmarkLargeFile(b *testing.B) {
	for _, c := range []struct{ gibibytes, rounds int }{{1, 5}, {10, 1}} {
		b.Run(fmt.Sprint(c.gibibytes, "GiB"), func(b *testing.B) {
			n, dir := testnet.Real(b), b.TempDir()
			key, identity := newKey(n), must.Get(age.GenerateX25519Identity())
			plain, sealed, opened := filepath.Join(dir, "plain"), filepath.Join(dir, "sealed"), filepath.Join(dir, "opened")
			withAge(os.DevNull, plain, func(w io.Writer, _ io.Reader) {
				must.Get(io.CopyN(w, rand.NewChaCha8([32]byte{}), int64(c.gibibytes)<<30))
			})
			var puts, gets, encrypts, decrypts []float64
			var peak float64
			for range c.rounds {
				encrypts = append(encrypts, withAge(plain, sealed, func(w io.Writer, r io.Reader) {
					stream := must.Get(age.Encrypt(w, identity.Recipient()))
					must.Get(io.Copy(stream, r))
					must.Do(stream.Close())
				}))
				decrypts = append(decrypts, withAge(sealed, opened, func(w io.Writer, r io.Reader) { must.Get(io.Copy(w, must.Get(age.Decrypt(r, identity)))) }))
				must.Do(os.Remove(sealed))
				must.Do(os.Remove(opened))

				id, put, putMB := measure(n.Command(testnet.Hospital, key, "put", plain))
				_, get, getMB := measure(n.Command(testnet.Hospital, key, "get", id, "-o", opened))
				puts, gets, peak = append(puts, put), append(gets, get), max(peak, putMB, getMB)
				must.Do(os.Remove(opened))
				n.Run(n.Command(testnet.Hospital, key, "erase", id, "--yes"))
			}
			b.ReportMetric(median(puts), "put-s")
			b.ReportMetric(median(gets), "get-s")
			b.ReportMetric(median(puts)/median(encrypts), "put×age")
			b.ReportMetric(median(gets)/median(decrypts), "get×age")
			b.ReportMetric(peak, "peak-MB")
		})
	}
}
