//go:build amd64 && !purego

package ifma

import (
	"math/big"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// seed is −x, for the curve's parameter x.
const seed uint64 = 0xd201000000010000

// frobeniusFactors holds ξ^(k(p−1)/6), which is what w^k gains under z ↦ z^p.
var frobeniusFactors = sync.OnceValue(func() *[6]fp2 {
	var factors [6]fp2
	var step, power bls.E2
	step.Exp(bls.E2{A0: fp.One(), A1: fp.One()}, new(big.Int).Div(fp.Modulus(), big.NewInt(6)))
	power.SetOne()
	for k := range factors {
		factors[k].load(func(int) *bls.E2 { return &power })
		power.Mul(&power, &step)
	}
	return &factors
})

// frobenius raises to the power p. 512 → 1.
func (z *fp12) frobenius(x *fp12) {
	factors := frobeniusFactors()
	for k := range factors {
		out := &z[k%2][k/2]
		out.conjugate(&x[k%2][k/2])
		mul2(out, out, &factors[k])
	}
}

// square4 sets low + high·y = (a + b·y)², where y² = ξ. 256 → 3.
func square4(low, high, a, b, scratch *fp2) {
	add2(high, a, b)
	square2(high, high)
	square2(low, a)
	square2(scratch, b)
	sub2(high, high, low)
	sub2(high, high, scratch)
	mulByXi2(scratch, scratch)
	add2(low, low, scratch)
}

// cyclotomicSquare is Granger and Scott's (eprint 2009/565, section 3.2). Its
// result has twice its input as a term, so it must shrink. 256 → 2.
func (z *fp12) cyclotomicSquare(t *[5]fp2) {
	square4(&t[0], &t[1], &z[0][0], &z[1][1], &t[4])
	tripleMinusDouble2(&z[0][0], &t[0], &z[0][0])
	triplePlusDouble2(&z[1][1], &t[1], &z[1][1])

	square4(&t[0], &t[1], &z[1][0], &z[0][2], &t[4])
	square4(&t[2], &t[3], &z[0][1], &z[1][2], &t[4])
	mulByXi2(&t[3], &t[3])
	tripleMinusDouble2(&z[0][1], &t[0], &z[0][1])
	triplePlusDouble2(&z[1][2], &t[1], &z[1][2])
	tripleMinusDouble2(&z[0][2], &t[2], &z[0][2])
	triplePlusDouble2(&z[1][0], &t[3], &z[1][0])
}

// powerX raises a cyclotomic element to the power x. 128 → 2, since x is even.
func (z *fp12) powerX(base *fp12) {
	var scratch [5]fp2
	result := *base
	for bit := 62; bit >= 0; bit-- {
		if result.cyclotomicSquare(&scratch); seed>>bit&1 == 1 {
			result.mul(&result, base)
		}
	}
	z.conjugate(&result)
}

// finalExponentiation raises to the power 3(p¹² − 1)/r, as gnark-crypto and
// CIRCL do. Nothing in it weighs more than 21. 128 → 21.
func (z *fp12) finalExponentiation() {
	var a, b, t fp12
	// (p⁶ − 1)(p² + 1)
	t.invert(z)
	z.conjugate(z)
	z.mul(z, &t)
	t.frobenius(z)
	t.frobenius(&t)
	z.mul(z, &t)

	// (x − 1)²(x + p)(x² + p² − 1) + 3, from Hayashida, Hayasaka and Teruya (eprint 2020/875)
	a = *z
	for range 2 {
		t.conjugate(&a)
		a.powerX(&a)
		a.mul(&a, &t)
	}
	t.frobenius(&a)
	a.powerX(&a)
	a.mul(&a, &t)

	b.powerX(&a)
	b.powerX(&b)
	t.frobenius(&a)
	t.frobenius(&t)
	b.mul(&b, &t)
	t.conjugate(&a)
	b.mul(&b, &t)

	t.mul(z, z)
	z.mul(z, &t)
	z.mul(z, &b)
}
