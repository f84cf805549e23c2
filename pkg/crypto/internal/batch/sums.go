package batch

import (
	"math/rand/v2"
	"slices"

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
		var buckets [cells/2 + 1][]term
		for cell := range buckets {
			buckets[cell] = make([]term, 0, 3*len(points)/cells)
		}
		for i := range points {
			cell := int(random.Uint64()%cells) - cells/2
			buckets[max(cell, -cell)] = append(buckets[max(cell, -cell)], term{&points[i], cell < 0})
		}
		var byWeight [2][radix]bls.G2Jac
		buckets[0] = nil // both of its weights are 0
		for cell, parts := range shorten(buckets[:]) {
			for _, part := range parts {
				point := part.value()
				byWeight[0][(cell+half)%radix].AddMixed(&point)
				byWeight[1][(cell+half)/radix+half].AddMixed(&point)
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

// A term is a point or its negative.
type term struct {
	point    *bls.G2Affine
	negative bool
}

func (t term) value() bls.G2Affine {
	point := *t.point
	if t.negative {
		point.Y.Neg(&point.Y)
	}
	return point
}

// shorten returns buckets with the same sums. It adds a term to all of them at once, for as long as that is cheap.
func shorten(buckets [][]term) [][]term {
	const worthAnInversion = 4
	var longestFirst []int
	for i := range buckets {
		if len(buckets[i]) > 0 {
			longestFirst = append(longestFirst, i)
		}
	}
	slices.SortFunc(longestFirst, func(i, j int) int { return len(buckets[j]) - len(buckets[i]) })
	a, sums, row := newAdder(len(buckets)), make([]bls.G2Affine, len(longestFirst)), make([]bls.G2Affine, 0, len(buckets))
	for at, i := range longestFirst {
		sums[at] = buckets[i][0].value()
	}
	taken := 1
	for ; len(longestFirst) >= worthAnInversion && len(buckets[longestFirst[worthAnInversion-1]]) > taken; taken++ {
		row = row[:0]
		for _, i := range longestFirst {
			if len(buckets[i]) > taken {
				row = append(row, buckets[i][taken].value())
			}
		}
		if a.add(sums[:len(row)], row); a.stuck {
			return buckets
		}
	}
	shorter := make([][]term, len(buckets))
	for at, i := range longestFirst {
		shorter[i] = append([]term{{point: &sums[at]}}, buckets[i][min(taken, len(buckets[i])):]...)
	}
	return shorter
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
