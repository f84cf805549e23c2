package crypto

import (
	"runtime"
	"slices"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
	"github.com/maskledger/maskledger/pkg/crypto/internal/ifma"
)

// batchSize is how many pads or points a worker takes at a time.
const batchSize = ifma.Lanes

// The kernel always pays for eight lanes, which is about two of gnark-crypto's pairings.
func useKernel(count int) bool { return count > 2 && ifma.Available() }

var spareLines = sync.Pool{New: func() any { return new(ifma.Lines) }}

// shareOfPairs returns how many of count pairs a worker takes at a time. Without the kernel, they share inversions.
func shareOfPairs(count int) int {
	if ifma.Available() {
		return batchSize
	}
	return min(max(count/runtime.GOMAXPROCS(0), batchSize), 4*batchSize)
}

// pairEach sets z[i] = e(p[i], q[i]) for one worker's share of pairs.
func pairEach(z []bls.GT, p []bls.G1Affine, q []bls.G2Affine) {
	if useKernel(len(z)) {
		lines := spareLines.Get().(*ifma.Lines)
		defer spareLines.Put(lines)
		lines.Set(q)
		lines.Pair(z, p)
		return
	}
	if len(z) >= batchSize && batch.Pair(z, p, q) { // fewer may be one file's pads, whose key is secret
		return
	}
	for i := range z {
		var err error
		z[i], err = bls.MillerLoop(p[i:i+1], q[i:i+1])
		must(err)
	}
	batch.FinalExponentiation(z)
}

// pairEncoded decodes the keys into q, and is then pairEach. It only ever accepts: where it reports false, decodePoint judges.
func pairEncoded(z []bls.GT, p []bls.G1Affine, q []bls.G2Affine, keys [][]byte) bool {
	if useKernel(len(z)) {
		lines := spareLines.Get().(*ifma.Lines)
		defer spareLines.Put(lines)
		if !liftWith(ifma.LiftToTwist, q, keys) || !lines.SetIfInG2(q) {
			return false
		}
		lines.Pair(z, p)
		return true
	}
	if len(z) < batchSize/2 { // too few to repay the inversions, even with the subgroup check for free
		return false
	}
	for i, key := range keys {
		if !liftToTwist(&q[i], key, nil) {
			return false
		}
	}
	return batch.Pair(z, p, q)
}

// A fixedPairing sets z[i] = e(p[i], q) for one q and at most batchSize points.
type fixedPairing func(z []bls.GT, p []bls.G1Affine)

// newFixedPairing prepares to pair q with count points in all.
func newFixedPairing(q bls.G2Affine, count int) fixedPairing {
	if useKernel(count) {
		lines := new(ifma.Lines)
		lines.Set([]bls.G2Affine{q})
		return lines.Pair
	}
	if count < batchSize { // preparing would cost more than it saves
		return func(z []bls.GT, p []bls.G1Affine) { pairEach(z, p, slices.Repeat([]bls.G2Affine{q}, len(z))) }
	}
	return batch.NewLoop(&q).Pair
}
