package batch

import (
	"math/big"
	"slices"
	"sync"

	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// Lift gives a point that has only its X one of its two Y, and reports whether the twist has any.
func Lift(point *bls.G2Affine) bool {
	var square, check bls.E2
	square.Square(&point.X).Mul(&square, &point.X).Add(&square, &twistB)
	return check.Square(point.Y.Sqrt(&square)).Equal(&square)
}

func riseAndRun(rise, run *bls.E2, p, q *bls.G2Affine, tangent bool) {
	if tangent {
		run.Square(&p.X)
		rise.Double(run).Add(rise, run)
		run.Double(&p.Y)
	} else {
		rise.Sub(&q.Y, &p.Y)
		run.Sub(&q.X, &p.X)
	}
}

// addAlong adds q to p, given the slope of the line through them.
func addAlong(p, q *bls.G2Affine, slope *bls.E2) {
	var x bls.E2
	x.Square(slope).Sub(&x, &p.X).Sub(&x, &q.X)
	p.X.Sub(&p.X, &x).Mul(&p.X, slope)
	p.Y.Sub(&p.X, &p.Y)
	p.X = x
}

// An adder adds rows of affine points, with one inversion for a row.
type adder struct {
	slopes  []bls.E2 // of the last row's lines
	runs    []bls.E2
	scratch []fp.Element
	stuck   bool // two points had the same X, which the formula does not cover
}

func newAdder(count int) *adder {
	return &adder{slopes: make([]bls.E2, count), runs: make([]bls.E2, count), scratch: make([]fp.Element, 2*count)}
}

func (a *adder) invertRuns(count int) {
	if !invertByNorms(a.runs[:count], a.scratch) {
		a.stuck = true
	}
}

func (a *adder) findSlopes(p, q []bls.G2Affine) {
	for i := range p {
		riseAndRun(&a.slopes[i], &a.runs[i], &p[i], &q[i], &p[0] == &q[0])
	}
	a.invertRuns(len(p))
	for i := range p {
		a.slopes[i].Mul(&a.slopes[i], &a.runs[i])
	}
}

// add adds q[i] to p[i]. With q and p the same slice, it doubles.
func (a *adder) add(p, q []bls.G2Affine) {
	a.findSlopes(p, q)
	for i := range p {
		addAlong(&p[i], &q[i], &a.slopes[i])
	}
}

// doubleAndAdd sets p[i] = (p[i] + q[i]) + p[i], and never computes the inner sum's Y, as
// Eisenträger, Lauter and Montgomery propose. It overwrites q.
func (a *adder) doubleAndAdd(p, q []bls.G2Affine) {
	a.findSlopes(p, q)
	for i := range p {
		var square bls.E2
		q[i].X.Sub(square.Square(&a.slopes[i]).Sub(&square, &p[i].X), &q[i].X)
		a.runs[i].Sub(&p[i].X, &q[i].X)
	}
	a.invertRuns(len(p))
	for i := range p {
		var slope bls.E2
		addAlong(&p[i], &q[i], slope.Double(&p[i].Y).Mul(&slope, &a.runs[i]).Sub(&slope, &a.slopes[i]))
	}
}

// PsiFactors are those of −ψ, which multiplies a point of G2 by the seed.
var PsiFactors = sync.OnceValues(func() (x, y bls.E2) {
	x, y = frobeniusGain(2, 1), frobeniusGain(3, 1)
	return *x.Inverse(&x), *y.Inverse(&y).Neg(&y)
})

// timesSeed returns −ψ of each point.
func timesSeed(points []bls.G2Affine) []bls.G2Affine {
	images := make([]bls.G2Affine, len(points))
	byX, byY := PsiFactors()
	for i := range images {
		p := &images[i]
		p.X.Conjugate(&points[i].X).Mul(&p.X, &byX)
		p.Y.Conjugate(&points[i].Y).Mul(&p.Y, &byY)
	}
	return images
}

// RaiseG2 returns each point of G2 to the power of an exponent below the group's order. Its time depends on the exponent.
func RaiseG2(points []bls.G2Affine, exponent *big.Int) []bls.G2Affine {
	const window = 4
	count := len(points)
	a := newAdder(count)

	var odd [1 << (window - 2)][]bls.G2Affine // the points times 1, 3, 5 and 7
	double := slices.Clone(points)
	a.add(double, double)
	odd[0] = points
	for m := 1; m < len(odd); m++ {
		odd[m] = slices.Clone(odd[m-1])
		a.add(odd[m], double)
	}

	var digits [4][66]int8
	defer clear(digits[:])
	for j, part := range InBaseSeed([32]byte(exponent.FillBytes(make([]byte, 32)))) {
		ecc.WnafDecomposition(new(big.Int).SetUint64(part), window, digits[j][:])
	}
	multiples := [4][len(odd)][]bls.G2Affine{odd}
	for j := 1; j < len(multiples); j++ {
		for m, row := range multiples[j-1] {
			multiples[j][m] = timesSeed(row)
		}
	}

	var sums []bls.G2Affine
	for bit := len(digits[0]) - 1; bit >= 0; bit-- {
		toDouble := sums != nil
		for j := range digits {
			digit := digits[j][bit]
			if digit == 0 {
				continue
			}
			terms := double[:count]
			copy(terms, multiples[j][max(digit, -digit)/2])
			for i := 0; digit < 0 && i < count; i++ {
				terms[i].Neg(&terms[i])
			}
			switch {
			case sums == nil:
				sums = slices.Clone(terms)
			case toDouble:
				a.doubleAndAdd(sums, terms)
			default:
				a.add(sums, terms)
			}
			toDouble = false
		}
		if toDouble {
			a.add(sums, sums)
		}
	}
	if a.stuck || sums == nil {
		sums = make([]bls.G2Affine, count)
		for i := range points {
			sums[i].ScalarMultiplication(&points[i], exponent)
		}
	}
	return sums
}
