package batch

import (
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// FinalExponentiation raises each z to the power 3(p¹² − 1)/r.
func FinalExponentiation(z []bls.GT) {
	if powers := slices.Clone(z); exponentiate(powers) {
		copy(z, powers)
		return
	}
	for i := range z { // a zero was in the way, as it is for z = 1
		z[i] = bls.FinalExponentiation(&z[i])
	}
}

func exponentiate(z []bls.GT) bool {
	// (p⁶ − 1)(p² + 1)
	var t bls.GT
	if !overConjugate(z, new(bls.E6).SetOne()) {
		return false
	}
	for i := range z {
		z[i].Mul(&z[i], t.FrobeniusSquare(&z[i])).Conjugate(&z[i])
	}

	// (x − 1)²(x + p)(x² + p² − 1) + 3, from Hayashida, Hayasaka and Teruya (eprint 2020/875)
	a, b, raise := slices.Clone(z), make([]bls.GT, len(z)), newRaiser(len(z))
	for _, other := range []func(z, x *bls.GT) *bls.GT{(*bls.GT).Conjugate, (*bls.GT).Conjugate, (*bls.GT).Frobenius} {
		if !raise.toX(b, a) {
			return false
		}
		for i := range a {
			a[i].Mul(&b[i], other(&t, &a[i]))
		}
	}
	if !raise.toX(b, a) || !raise.toX(b, b) {
		return false
	}
	for i := range z {
		b[i].Mul(&b[i], t.FrobeniusSquare(&a[i])).Mul(&b[i], t.Conjugate(&a[i]))
		z[i].Mul(&z[i], t.CyclotomicSquare(&z[i])).Mul(&z[i], &b[i])
	}
	return true
}

// A raiser is the memory for raising a batch to the power x.
type raiser struct {
	squares  []bls.GT
	divisors []bls.E2
	scratch  []fp.Element
}

// seed = 2^16 + 2^48 + 2^57·7·15
var stops = [3]int{16, 48, 57}

func newRaiser(count int) raiser {
	count *= len(stops)
	return raiser{make([]bls.GT, count), make([]bls.E2, count), make([]fp.Element, 2*count)}
}

// toX sets z[i] = base[i]^x in the cyclotomic subgroup.
func (r raiser) toX(z, base []bls.GT) bool {
	for i := range base {
		c, done := compress(&base[i]), 0
		for s, stop := range stops {
			for ; done < stop; done++ {
				c.square()
			}
			at := i*len(stops) + s
			c.beginExpanding(&r.squares[at], &r.divisors[at])
		}
	}
	if !invertByNorms(r.divisors, r.scratch) {
		return false
	}
	for at := range r.squares {
		finishExpanding(&r.squares[at], &r.divisors[at])
	}
	for i := range z {
		squares := r.squares[i*len(stops):]
		top := &squares[2]
		for _, count := range [2]int{3, 4} { // to the power 2^count − 1
			var inverse bls.GT
			inverse.Conjugate(top)
			for range count {
				top.CyclotomicSquare(top)
			}
			top.Mul(top, &inverse)
		}
		z[i].Mul(&squares[0], &squares[1]).Mul(&z[i], top).Conjugate(&z[i])
	}
	return true
}

// A compressed element is Karabina's g2 to g5 (eprint 2010/542), each times three, which takes the threes out of a squaring.
type compressed [4]bls.E2

var (
	compressedSlots = [4]int{1, 4, 2, 5}
	third           = func() fp.Element { three := fp.NewElement(3); return *three.Inverse(&three) }()
)

func compress(z *bls.GT) (c compressed) {
	for i, k := range compressedSlots {
		c[i].Double(slot(z, k)).Add(&c[i], slot(z, k))
	}
	return c
}

func (c *compressed) square() {
	var lowNorm, low, highNorm, high, twisted bls.E2
	squareInFp4(&lowNorm, &low, &twisted, &c[0], &c[1])
	squareInFp4(&highNorm, &high, &twisted, &c[2], &c[3])
	c[0].Add(&c[0], &twisted)
	c[0].Double(&c[0])
	c[1].Sub(&highNorm, c[1].Double(&c[1]))
	c[2].Sub(&lowNorm, c[2].Double(&c[2]))
	c[3].Add(&c[3], &low)
	c[3].Double(&c[3])
}

// squareInFp4 gives a² + ξb², ab and ξab, in two products.
func squareInFp4(even, cross, crossXi, a, b *bls.E2) {
	cross.Add(a, b)
	even.MulByNonResidue(b)
	even.Add(even, a)
	even.Mul(even, cross)
	cross.Mul(a, b)
	crossXi.MulByNonResidue(cross)
	even.Sub(even, cross)
	even.Sub(even, crossXi)
}

// beginExpanding leaves g1 = (ξ·g5² + 3·g4² − 2·g3) / 4·g2 undivided.
func (c *compressed) beginExpanding(z *bls.GT, divisor *bls.E2) {
	for i, k := range compressedSlots {
		slot(z, k).MulByElement(&c[i], &third)
	}
	var t bls.E2
	g1, g2, g3, g4, g5 := slot(z, 3), slot(z, 1), slot(z, 4), slot(z, 2), slot(z, 5)
	g1.Square(g5).MulByNonResidue(g1).Add(g1, t.Mul(g4, &c[2])).Sub(g1, t.Double(g3))
	divisor.Add(&c[0], g2)
}

// finishExpanding divides g1, and sets g0 = (2·g1² + g2·g5 − 3·g3·g4)·ξ + 1.
func finishExpanding(z *bls.GT, inverse *bls.E2) {
	var t bls.E2
	g0, g1, g2, g3, g4, g5 := slot(z, 0), slot(z, 3), slot(z, 1), slot(z, 4), slot(z, 2), slot(z, 5)
	g1.Mul(g1, inverse)
	g0.Square(g1).Sub(g0, t.Mul(g3, g4)).Double(g0).Sub(g0, &t).Add(g0, t.Mul(g2, g5))
	g0.MulByNonResidue(g0).Add(g0, t.SetOne())
}
