package batch

import (
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// Pair sets z[i] = e(p[i], q[i]), for points of G1 and of the twist other than the identity, and reports whether all q are in G2.
// If not, z means nothing. The Miller loop computes seed·q anyway, which is all that Scott's test needs (eprint 2021/1130).
func Pair(z []bls.GT, p []bls.G1Affine, q []bls.G2Affine) (inG2 bool) {
	// Each line is divided by the Y of its p, which the final exponentiation removes.
	overY, minusXOverY := make([]fp.Element, len(p)), make([]fp.Element, len(p))
	for i := range p {
		overY[i] = p[i].Y
	}
	overY = fp.BatchInvert(overY)
	for i := range p {
		minusXOverY[i].Neg(&p[i].X).Mul(&minusXOverY[i], &overY[i])
		z[i].SetOne()
	}

	a, t := newAdder(len(q)), slices.Clone(q)
	addAndEvaluate := func(terms []bls.G2Affine) {
		a.add(t, terms)
		for i := range z {
			var constant, byX bls.E2
			constant.Mul(&a.slopes[i], &t[i].X).Add(&constant, &t[i].Y) // the line passes through −t
			z[i].MulBy01(constant.MulByElement(&constant, &overY[i]), byX.MulByElement(&a.slopes[i], &minusXOverY[i]))
		}
	}
	for bit := 62; bit >= 0; bit-- {
		for i := range z {
			z[i].Square(&z[i])
		}
		if addAndEvaluate(t); seed>>bit&1 == 1 {
			addAndEvaluate(q)
		}
	}
	if a.stuck || !slices.Equal(t, timesSeed(q)) { // only a point of small order makes it stick
		return false
	}
	for i := range z {
		z[i].Conjugate(&z[i]) // x is negative
	}
	FinalExponentiation(z)
	return true
}
