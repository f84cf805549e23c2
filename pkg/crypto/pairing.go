package crypto

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// batchSize is how many pairings a worker takes at a time.
const batchSize = 8

// pairEach sets z[i] = e(p[i], q[i]) for at most batchSize pairs.
func pairEach(z []bls.GT, p []bls.G1Affine, q []bls.G2Affine) {
	for i := range z {
		var err error
		z[i], err = bls.Pair(p[i:i+1], q[i:i+1])
		must(err)
	}
}

// A fixedPairing sets z[i] = e(p[i], q) for one q and at most batchSize points.
type fixedPairing func(z []bls.GT, p []bls.G1Affine)

type lines = [2][len(bls.LoopCounter) - 1]bls.LineEvaluationAff

// newFixedPairing prepares to pair q with count points in all.
func newFixedPairing(q bls.G2Affine, count int) fixedPairing {
	if count == 1 { // precomputing would cost more than it saves
		return func(z []bls.GT, p []bls.G1Affine) { pairEach(z, p, []bls.G2Affine{q}) }
	}
	precomputed := bls.PrecomputeLines(q)
	return func(z []bls.GT, p []bls.G1Affine) {
		scratch := make([]lines, 1)
		for i := range z {
			scratch[0] = precomputed // PairFixedQ overwrites its lines
			var err error
			z[i], err = bls.PairFixedQ(p[i:i+1], scratch)
			must(err)
		}
	}
}
