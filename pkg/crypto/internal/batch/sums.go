package batch

import (
	"math/rand/v2"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
)

// The twist's cofactor has no prime factor below 13. So if one point lies outside G2, a sum of the
// points with random weights from −6 to 6 lies inside with probability 1/13 at most, and 36 sums with 2^-133.
const (
	radix    = 13
	sumCount = 36
)

// Sums are sums of the same points of the twist, each with its own small weights.
type Sums [sumCount]bls.G2Jac

// Sum draws the weights from a seed, which must be a hash of everything that an adversary chose.
func Sum(points []bls.G2Affine, seed [32]byte) *Sums {
	const half, cells = radix / 2, radix * radix
	sums := new(Sums)
	// A pass makes two sums, with one addition for each point: to the bucket for its two weights, or from the opposite one.
	_ = parallel.Each(sumCount/2, func(pass int) error {
		own := seed
		own[0] ^= byte(pass)
		random := rand.NewChaCha8(own)
		var buckets [cells/2 + 1][]bls.G2Affine
		for cell := range buckets {
			buckets[cell] = make([]bls.G2Affine, 0, 3*len(points)/cells)
		}
		for _, p := range points {
			cell := int(random.Uint64()%cells) - cells/2
			if cell < 0 {
				p.Neg(&p)
			}
			buckets[max(cell, -cell)] = append(buckets[max(cell, -cell)], p)
		}
		shorten(buckets[1:])
		var byWeight [2][radix]bls.G2Jac
		for cell := 1; cell < len(buckets); cell++ {
			for i := range buckets[cell] {
				byWeight[0][(cell+half)%radix].AddMixed(&buckets[cell][i])
				byWeight[1][(cell+half)/radix+half].AddMixed(&buckets[cell][i])
			}
		}
		for which := range byWeight {
			var running bls.G2Jac
			for weight := half; weight > 0; weight-- {
				running.AddAssign(&byWeight[which][half+weight]).SubAssign(&byWeight[which][half-weight])
				sums[2*pass+which].AddAssign(&running)
			}
		}
		return nil
	})
	return sums
}

// shorten adds up the last two points of all buckets at once, for as long as that is cheap. Each bucket keeps its sum.
func shorten(buckets [][]bls.G2Affine) {
	const worthAnInversion = 4
	a, sums, terms := newAdder(len(buckets)), make([]bls.G2Affine, len(buckets)), make([]bls.G2Affine, len(buckets))
	for {
		count := 0
		for _, bucket := range buckets {
			if n := len(bucket); n > 1 {
				sums[count], terms[count] = bucket[n-2], bucket[n-1]
				count++
			}
		}
		if count < worthAnInversion {
			return
		}
		if a.add(sums[:count], terms[:count]); a.stuck {
			return
		}
		rest := sums
		for i, bucket := range buckets {
			if n := len(bucket); n > 1 {
				buckets[i], rest = append(bucket[:n-2], rest[0]), rest[1:]
			}
		}
	}
}

// InG2 reports whether all the points were in G2.
func (s *Sums) InG2() bool {
	for i := range s {
		if !s[i].IsInSubGroup() {
			return false
		}
	}
	return true
}

// Total reads the sums as digits in base 13. That gives one sum of the points, with weights of 133 random bits.
func (s *Sums) Total() (total bls.G2Affine) {
	var sum bls.G2Jac
	for i := range s {
		once := sum
		sum.DoubleAssign().AddAssign(&once).DoubleAssign().DoubleAssign().AddAssign(&once).AddAssign(&s[i])
	}
	return *total.FromJacobian(&sum)
}
