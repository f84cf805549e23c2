package batch

import (
	"crypto/subtle"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// A projective point has Renes, Costello and Batina's complete formulas (eprint 2015/1060), so none is a special case.
type projective struct{ x, y, z bls.E2 }

// times3b multiplies by 12ξ.
func times3b(e *bls.E2) {
	var four bls.E2
	four.MulByNonResidue(e).Double(&four).Double(&four)
	e.Double(&four).Add(e, &four)
}

func (p *projective) add(q *projective) {
	var xx, yy, zz, s, t bls.E2
	xx.Mul(&p.x, &q.x)
	yy.Mul(&p.y, &q.y)
	zz.Mul(&p.z, &q.z)
	var xy, yz, xz bls.E2
	xy.Mul(s.Add(&p.x, &p.y), t.Add(&q.x, &q.y)).Sub(&xy, &xx).Sub(&xy, &yy)
	yz.Mul(s.Add(&p.y, &p.z), t.Add(&q.y, &q.z)).Sub(&yz, &yy).Sub(&yz, &zz)
	xz.Mul(s.Add(&p.x, &p.z), t.Add(&q.x, &q.z)).Sub(&xz, &xx).Sub(&xz, &zz)
	xx.Add(&xx, s.Double(&xx))
	times3b(&zz)
	times3b(&xz)
	var sum, difference bls.E2
	sum.Add(&yy, &zz)
	difference.Sub(&yy, &zz)
	p.x.Sub(s.Mul(&xy, &difference), t.Mul(&yz, &xz))
	p.y.Add(s.Mul(&sum, &difference), t.Mul(&xx, &xz))
	p.z.Add(s.Mul(&yz, &sum), t.Mul(&xx, &xy))
}

func (p *projective) double() {
	var yy, zz, eight, difference, t bls.E2
	yy.Square(&p.y)
	times3b(zz.Square(&p.z))
	eight.Double(&yy).Double(&eight).Double(&eight)
	difference.Sub(&yy, t.Double(&zz).Add(&t, &zz))
	p.x.Mul(&p.x, &p.y).Mul(&p.x, &difference).Double(&p.x)
	p.z.Mul(&p.z, &p.y).Mul(&p.z, &eight)
	p.y.Add(&yy, &zz).Mul(&p.y, &difference).Add(&p.y, t.Mul(&eight, &zz))
}

// RaiseSecretly returns a point of G2, other than the identity, to a power on which no branch or index here depends.
func RaiseSecretly(point bls.G2Affine, exponent *circl.Scalar) (power bls.G2Affine) {
	var sums [16]projective // of each subset of the point times 1, seed, seed² and seed³
	sums[0].y.SetOne()
	term := projective{point.X, point.Y, sums[0].y}
	forX, forY := PsiFactors()
	for known := 1; known < len(sums); known *= 2 {
		for i := range known {
			sums[known+i] = sums[i]
			sums[known+i].add(&term)
		}
		term.x.Conjugate(&term.x).Mul(&term.x, &forX)
		term.y.Conjugate(&term.y).Mul(&term.y, &forY)
	}

	bigEndian, _ := exponent.MarshalBinary() // it never fails
	digits, product := InBaseSeed([32]byte(bigEndian)), sums[0]
	for bit := 63; bit >= 0; bit-- {
		var subset byte
		for j, digit := range digits {
			subset |= byte(digit>>bit&1) << j
		}
		for i := range sums {
			wanted := subtle.ConstantTimeByteEq(byte(i), subset)
			term.x.Select(wanted, &term.x, &sums[i].x)
			term.y.Select(wanted, &term.y, &sums[i].y)
			term.z.Select(wanted, &term.z, &sums[i].z)
		}
		product.double()
		product.add(&term)
	}

	var blind bls.E2 // the inversion's time varies
	blind.MustSetRandom()
	product.z.Mul(&product.z, &blind).Inverse(&product.z).Mul(&product.z, &blind)
	power.X.Mul(&product.x, &product.z)
	power.Y.Mul(&product.y, &product.z)
	return power
}
