//go:build amd64 && !purego

package ifma

import (
	"math/big"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

var (
	quarterOfP = new(big.Int).Rsh(fp.Modulus(), 2) // (p − 3)/4
	halfLane   = powerOfTwo(415)
	twistB     = bls.E2{A0: fp.NewElement(4), A1: fp.NewElement(4)}
	unitU      = bls.E2{A1: fp.One()}
)

// Lift takes up to eight points that have only their X, and gives each one of its
// two Y. It reports whether all are then in G2. False is no verdict: see rootOrTimesU.
func Lift(points []bls.G2Affine) bool {
	var unused line
	var constant fp2
	return LiftToTwist(points) && inG2(points, func(int) (*line, *fp2) { return &unused, &constant })
}

// SetIfInG2 is Set for points of the twist, and reports whether all are in G2. The test's steps are those that give the lines.
func (l *Lines) SetIfInG2(points []bls.G2Affine) bool {
	var constants [steps]fp2
	if !inG2(points, func(step int) (*line, *fp2) { return &l.lines[step], &constants[step] }) {
		return false
	}
	l.divide(&constants)
	return true
}

// LiftToTwist is Lift without the test for G2.
func LiftToTwist(points []bls.G2Affine) bool {
	var squares [Lanes]bls.E2
	for i := range points {
		x := &points[i].X
		squares[i].Square(x).Mul(&squares[i], x).Add(&squares[i], &twistB)
	}
	var root fp2
	root.load(func(lane int) *bls.E2 { return &squares[lane] })
	root.rootOrTimesU()
	roots := root.store()
	for i := range points {
		var square bls.E2
		y := &roots[i]
		if !square.Square(y).Equal(&squares[i]) && !square.Square(y.Mul(y, &unitU)).Equal(&squares[i]) {
			return false
		}
		points[i].Y = *y
	}
	return true
}

// rootOrTimesU replaces a square a + bu by a root of it or of its negative. With s a root of
// the norm, d = (a + s)/2 and t² = ±1/d, that is t·d + t·b/2·u. It gives 0 where d = 0, which needs b = 0. 256 → 1.
func (z *fp2) rootOrTimesU() {
	var norm, sum fp2
	var t element
	norm.conjugate(z)
	mul2(&norm, &norm, z)
	t.power(&norm.re, quarterOfP)
	mul(&sum.re, &t, &norm.re)
	add2(z, z, &sum)
	z.scale(z, &halfLane)
	t.power(&z.re, quarterOfP)
	z.scale(z, &t)
}

// inG2 is Scott's test for points of the twist (eprint 2021/1130): ψ(Q) = x·Q, where ψ
// conjugates both coordinates and divides them by what w² and w³ gain under the Frobenius map.
func inG2(points []bls.G2Affine, lineAt func(step int) (*line, *fp2)) bool {
	var q, t twistPoint
	var left, right fp2
	q.load(points)
	t.timesSeed(&q, lineAt)
	sub2(&t.y, &zero2, &t.y) // x is negative

	matches := func(ofQ, ofT, factor *fp2) bool {
		left.conjugate(ofQ)
		mul2(&left, &left, &t.z)
		mul2(&right, ofT, factor)
		return left.store() == right.store()
	}
	// A point of small order can meet a case that the formulas do not cover. That makes z 0, and it stays so.
	for _, z := range t.z.store() {
		if z.IsZero() {
			return false
		}
	}
	factors := frobeniusFactors()
	return matches(&q.x, &t.x, &factors[2]) && matches(&q.y, &t.y, &factors[3])
}

// liftsKnownPoints is Lift's part of the known-answer check. The twist has a point with X = 2, outside G2.
func liftsKnownPoints() bool {
	_, points := selfTestPoints()
	accepted := Lift(points[:])
	points[Lanes-1].X = bls.E2{A0: fp.NewElement(2)}
	return accepted && !Lift(points[:]) && points[Lanes-1].IsOnCurve()
}
