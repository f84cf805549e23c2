// Package batch does BLS12-381 arithmetic on many operands at once, on any processor. It uses
// gnark-crypto's fields and gives gnark-crypto's results, and gains by what the operands share:
// an inversion, an exponent, or an argument of the pairing.
package batch

import (
	"math/bits"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// seed is −x, for the curve's parameter x. In G2 and GT, the Frobenius map raises to the power x.
const seed uint64 = 0xd201000000010000

// slot returns the coefficient of w^k, in Fp12 = Fp2[w]/(w⁶ − ξ).
func slot(z *bls.GT, k int) *bls.E2 {
	return [6]*bls.E2{&z.C0.B0, &z.C1.B0, &z.C0.B1, &z.C1.B1, &z.C0.B2, &z.C1.B2}[k]
}

// frobeniusGain returns what w^k is multiplied by, when it is raised to p so many times.
func frobeniusGain(k, times int) bls.E2 {
	var z bls.GT
	slot(&z, k).SetOne()
	for range times {
		z.Frobenius(&z)
	}
	return *slot(&z, k)
}

type field[E fp.Element | bls.E6] interface {
	*E
	Mul(x, y *E) *E
	Inverse(x *E) *E
	IsZero() bool
}

// invertAll is Montgomery's trick: one inversion, and three products for each value. It refuses a zero.
func invertAll[E fp.Element | bls.E6, F field[E]](values, scratch []E) bool {
	last := len(values) - 1
	scratch[0] = values[0]
	for i := range last {
		F(&scratch[i+1]).Mul(&scratch[i], &values[i+1])
	}
	if F(&scratch[last]).IsZero() {
		return false
	}
	inverse := F(&scratch[last]).Inverse(&scratch[last])
	for i := last; i > 0; i-- {
		F(&scratch[i-1]).Mul(&scratch[i-1], inverse)
		F(inverse).Mul(inverse, &values[i])
		values[i] = scratch[i-1]
	}
	values[0] = *inverse
	return true
}

// invertByNorms is invertAll for Fp2, in seven products in Fp for each value, not nine. Scratch has twice their number.
func invertByNorms(values []bls.E2, scratch []fp.Element) bool {
	norms, scratch := scratch[:len(values)], scratch[len(values):]
	for i := range values {
		norms[i].Add(norms[i].Square(&values[i].A0), scratch[0].Square(&values[i].A1))
	}
	if !invertAll(norms, scratch) {
		return false
	}
	for i := range values {
		v := &values[i]
		v.A0.Mul(&v.A0, &norms[i])
		v.A1.Mul(&v.A1, &norms[i]).Neg(&v.A1)
	}
	return true
}

// overConjugate replaces each z by z divided by its conjugate, which is z² over a norm in Fp6.
// The inversion's time varies, so it sees only a product with blind.
func overConjugate(z []bls.GT, blind *bls.E6) bool {
	norms := make([]bls.E6, 2*(len(z)+1))
	for i := range z {
		var high bls.E6
		high.Square(&z[i].C1).MulByNonResidue(&high)
		norms[i].Square(&z[i].C0).Sub(&norms[i], &high)
	}
	norms[len(z)] = *blind
	if !invertAll(norms[:len(z)+1], norms[len(z)+1:]) {
		return false
	}
	for i := range z {
		z[i].Square(&z[i])
		z[i].C0.Mul(&z[i].C0, &norms[i])
		z[i].C1.Mul(&z[i].C1, &norms[i])
	}
	return true
}

// InBaseSeed writes a big-endian number below the group order, and so below seed⁴,
// in four digits from the lowest. It divides bit by bit, in constant time.
func InBaseSeed(number [32]byte) (digits [4]uint64) {
	for d := range digits {
		var rest uint64
		for i, b := range number {
			number[i] = 0
			for bit := 7; bit >= 0; bit-- {
				overflow, shifted := rest>>63, rest<<1|uint64(b>>bit&1)
				_, borrow := bits.Sub64(shifted, seed, 0)
				fits := overflow | (borrow ^ 1)
				rest = shifted - seed&-fits
				number[i] |= byte(fits) << bit
			}
		}
		digits[d] = rest
	}
	return digits
}
