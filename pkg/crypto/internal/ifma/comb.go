//go:build amd64 && !purego

package ifma

import (
	"crypto/subtle"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
)

// A Comb is a batch.Comb in each lane. It raises eight elements of GT to one secret exponent.
type Comb [len(batch.Comb{})]fp6

// NewComb moves eight combs into the lanes.
func NewComb(combs [Lanes]*batch.Comb) *Comb {
	c := new(Comb)
	for m := range c {
		c[m][0].load(func(lane int) *bls.E2 { return &combs[lane][m].B0 })
		c[m][1].load(func(lane int) *bls.E2 { return &combs[lane][m].B1 })
		c[m][2].load(func(lane int) *bls.E2 { return &combs[lane][m].B2 })
	}
	return c
}

var seedFactors = sync.OnceValue(func() *[4]fp6 {
	var factors [4]fp6
	for j, ofPart := range batch.SeedFactors() {
		for k := range ofPart {
			factors[j][k].load(func(int) *bls.E2 { return &ofPart[k] })
		}
	}
	return &factors
})

// Raise is batch.Exponent.Raise, for up to eight results. It runs the same steps and reads the same memory for every exponent.
func (c *Comb) Raise(z []bls.GT, exponent *batch.Exponent) {
	factors := seedFactors()
	var f, inverse fp12 // up to a factor in Fp6, which the last division cancels
	var g fp6
	f[0][0].re = identityLane
	for column := len(exponent) - 1; column >= 0; column-- {
		// The halves weigh 28 and 14 after the square, and 175 and 98 after the four products.
		f.square()
		for j, signs := range exponent[column] {
			c.pick(&g, signs)
			for k := range g {
				if j%2 == 1 {
					g[k].conjugate(&g[k])
				}
				if j > 0 {
					mul2(&g[k], &g[k], &factors[j][k])
				}
			}
			f.mulByCompressed(&g)
		}
		f.shrink()
	}
	inverse.conjugate(&f)
	inverse.invert(&inverse)
	f.mul(&f, &inverse)
	f.store(z)
}

// pick reads the whole comb. Where the top sign is minus, it takes the inverse of the opposite entry.
func (c *Comb) pick(g *fp6, signs uint8) {
	minus := signs/uint8(len(c)) ^ 1
	index := (signs ^ -minus) % uint8(len(c))
	for m := range c {
		move6(g, &c[m], -uint64(subtle.ConstantTimeByteEq(index, uint8(m))))
	}
	var negative fp6
	negative.sub(&negative, g)
	move6(g, &negative, -uint64(minus))
}

// mulByCompressed multiplies by g + w. Halves of weights a and b, up to 256, become 7 + 2b and 7 + a.
func (z *fp12) mulByCompressed(g *fp6) {
	var low, high fp6
	low.mul(&z[0], g)
	high.mul(&z[1], g)
	high.add(&high, &z[0])
	z[0].addTimesV(&low, &z[1])
	z[1] = high
}

// shrink keeps the value, as 3z − 2z. 204 → 2.
func (z *fp12) shrink() {
	for half := range z {
		for k := range z[half] {
			tripleMinusDouble2(&z[half][k], &z[half][k], &z[half][k])
		}
	}
}
