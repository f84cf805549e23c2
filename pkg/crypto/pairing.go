package crypto

import (
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/pkg/crypto/internal/ifma"
)

// batchSize is how many pairings a worker takes at a time.
const batchSize = ifma.Lanes

// The kernel always pays for eight lanes, which is about two of gnark-crypto's pairings.
func useKernel(count int) bool { return count > 2 && ifma.Available() }

var spareLines = sync.Pool{New: func() any { return new(ifma.Lines) }}

// pairEach sets z[i] = e(p[i], q[i]) for at most batchSize pairs.
func pairEach(z []bls.GT, p []bls.G1Affine, q []bls.G2Affine) {
	if useKernel(len(z)) {
		lines := spareLines.Get().(*ifma.Lines)
		defer spareLines.Put(lines)
		lines.Set(q)
		lines.Pair(z, p)
		return
	}
	for i := range z {
		var err error
		z[i], err = bls.Pair(p[i:i+1], q[i:i+1])
		must(err)
	}
}

// A fixedPairing sets z[i] = e(p[i], q) for one q and at most batchSize points.
type fixedPairing func(z []bls.GT, p []bls.G1Affine)

type gnarkLines = [2][len(bls.LoopCounter) - 1]bls.LineEvaluationAff

// newFixedPairing prepares to pair q with count points in all.
func newFixedPairing(q bls.G2Affine, count int) fixedPairing {
	if useKernel(count) {
		lines := new(ifma.Lines)
		lines.Set([]bls.G2Affine{q})
		return lines.Pair
	}
	if count == 1 { // precomputing would cost more than it saves
		return func(z []bls.GT, p []bls.G1Affine) { pairEach(z, p, []bls.G2Affine{q}) }
	}
	precomputed := bls.PrecomputeLines(q)
	return func(z []bls.GT, p []bls.G1Affine) {
		scratch := make([]gnarkLines, 1)
		for i := range z {
			scratch[0] = precomputed // PairFixedQ overwrites its lines
			var err error
			z[i], err = bls.PairFixedQ(p[i:i+1], scratch)
			must(err)
		}
	}
}
