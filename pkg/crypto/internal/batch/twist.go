package batch

import (
	"math/big"
	"slices"
	"sync"

	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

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
	rises, runs, scratch []bls.E2
	stuck                bool // two points had the same X, which the formula does not cover
}

// add adds q[i] to p[i]. With q and p the same slice, it doubles.
func (a *adder) add(p, q []bls.G2Affine) {
	for i := range p {
		riseAndRun(&a.rises[i], &a.runs[i], &p[i], &q[i], &p[0] == &q[0])
	}
	if !invertAll(a.runs, a.scratch) {
		a.stuck = true
	}
	for i := range p {
		addAlong(&p[i], &q[i], a.rises[i].Mul(&a.rises[i], &a.runs[i]))
	}
}

// timesSeed holds the factors of −ψ, which multiplies a point of G2 by the seed.
var timesSeed = sync.OnceValues(func() (x, y bls.E2) {
	x, y = frobeniusGain(2, 1), frobeniusGain(3, 1)
	return *x.Inverse(&x), *y.Inverse(&y).Neg(&y)
})

// RaiseG2 returns each point of G2 to the power of an exponent below the group's order. Its time depends on the exponent.
func RaiseG2(points []bls.G2Affine, exponent *big.Int) []bls.G2Affine {
	const window = 4
	count := len(points)
	a := adder{rises: make([]bls.E2, count), runs: make([]bls.E2, count), scratch: make([]bls.E2, count)}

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
	for j, part := range inBaseSeed([32]byte(exponent.FillBytes(make([]byte, 32)))) {
		ecc.WnafDecomposition(new(big.Int).SetUint64(part), window, digits[j][:])
	}
	multiples := [4][len(odd)][]bls.G2Affine{odd}
	byX, byY := timesSeed()
	for j := 1; j < len(multiples); j++ {
		for m, row := range multiples[j-1] {
			multiples[j][m] = make([]bls.G2Affine, count)
			for i := range row {
				p := &multiples[j][m][i]
				p.X.Conjugate(&row[i].X).Mul(&p.X, &byX)
				p.Y.Conjugate(&row[i].Y).Mul(&p.Y, &byY)
			}
		}
	}

	var sums []bls.G2Affine
	for bit := len(digits[0]) - 1; bit >= 0; bit-- {
		if sums != nil {
			a.add(sums, sums)
		}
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
			if sums == nil {
				sums = slices.Clone(terms)
			} else {
				a.add(sums, terms)
			}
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
