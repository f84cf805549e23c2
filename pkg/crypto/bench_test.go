package crypto

import (
	"bytes"
	"io"
	"runtime"
	"testing"
	"time"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
)

type gnarkLines = [2][len(bls.LoopCounter) - 1]bls.LineEvaluationAff

func barePairFixedQ(precomputed *gnarkLines, i int) error {
	_, err := bls.PairFixedQ([]bls.G1Affine{basePoint(i)}, []gnarkLines{*precomputed})
	return err
}

// BenchmarkPads makes 256 pads an operation, on one core. Only the product also hashes them.
func BenchmarkPads(b *testing.B) {
	const count = 256
	OriginShards(count)
	key := NewSession().padKey
	var baseline float64
	run := func(name string, makePads func() error) {
		b.Run(name, func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
			for range b.N {
				must(makePads())
			}
			perPad := b.Elapsed().Seconds() * 1e6 / float64(b.N*count)
			if b.ReportMetric(perPad, "µs/pad"); name == "gnark" {
				baseline = perPad
			} else if baseline > 0 {
				b.ReportMetric(baseline/perPad, "×gnark")
			}
		})
	}
	run("gnark", func() error {
		precomputed := bls.PrecomputeLines(key)
		return parallel.Each(count, func(i int) error { return barePairFixedQ(&precomputed, i) })
	})
	shape := Shape{count * MinWidth, MinWidth}
	run("paired", func() error {
		_, err := newPads(b.Context(), shape, pairedWith(key, count, basePoint))
		return err
	})
	run("combed", func() error {
		_, err := newPads(b.Context(), shape, (&Session{exponent: randomScalar(), combed: count}).source(count))
		return err
	})
	q, points := g2ToCIRCL(&key), parallel.Map(count, func(i int) *circl.G1 { p := basePoint(i); return g1ToCIRCL(&p) })
	run("circl", func() error {
		for _, p := range points {
			circl.Pair(p, q)
		}
		return nil
	})
}

// BenchmarkMask sets the masking of a file of 4096 pads against a bare loop of as many pairings, both on all cores.
func BenchmarkMask(b *testing.B) {
	const count = 4096
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.NumCPU()))
	OriginShards(count)
	plaintext, precomputed := make([]byte, count*MinWidth), bls.PrecomputeLines(g2)
	var masking, bare time.Duration
	for range b.N {
		start := time.Now()
		_, err := NewSession().Encrypt(b.Context(), io.Discard, bytes.NewReader(plaintext), Shape{int64(len(plaintext)), MinWidth})
		must(err)
		middle := time.Now()
		must(parallel.Each(count, func(i int) error { return barePairFixedQ(&precomputed, i) }))
		masking, bare = masking+middle.Sub(start), bare+time.Since(middle)
	}
	b.ReportMetric(bare.Seconds()/masking.Seconds(), "×bare")
}
