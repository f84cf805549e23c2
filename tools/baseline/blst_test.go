//go:build cgo

// Package baseline measures blst, which needs cgo and so stays out of the product's module.
package baseline

import (
	"testing"
	"time"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	blst "github.com/supranational/blst/bindings/go"
)

// BenchmarkPads sets blst's pairing against gnark-crypto's with fixed lines, turn by turn.
func BenchmarkPads(b *testing.B) {
	b.Run("blst", func(b *testing.B) {
		_, _, g1, g2 := bls.Generators()
		lines := bls.PrecomputeLines(g2)
		p, q := blst.P1Generator().ToAffine(), blst.P2Generator().ToAffine()
		var theirs, gnark time.Duration
		for range b.N {
			start := time.Now()
			blst.Fp12MillerLoop(q, p).FinalExp()
			middle := time.Now()
			if _, err := bls.PairFixedQ([]bls.G1Affine{g1}, [][2][len(bls.LoopCounter) - 1]bls.LineEvaluationAff{lines}); err != nil {
				b.Fatal(err)
			}
			theirs, gnark = theirs+middle.Sub(start), gnark+time.Since(middle)
		}
		b.ReportMetric(theirs.Seconds()*1e6/float64(b.N), "µs/pad")
		b.ReportMetric(gnark.Seconds()/theirs.Seconds(), "×gnark")
	})
}
