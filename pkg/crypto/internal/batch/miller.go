package batch

import (
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// A function on the twist Y² = X³ + 4ξ has at [k] the coefficient of the monomial with a pole of
// order k at infinity: X^(k/2) for an even k, and Y·X^((k−3)/2) for an odd one. [1] is zero.
type function []bls.E2

var twistB = bls.E2{A0: fp.NewElement(4), A1: fp.NewElement(4)}

func (f function) times(g function) function {
	product := make(function, len(f)+len(g)-1)
	for i := range f {
		for j := range g {
			if i == 1 || j == 1 {
				continue
			}
			var term bls.E2
			product[i+j].Add(&product[i+j], term.Mul(&f[i], &g[j]))
			if i%2 == 1 && j%2 == 1 { // Y²
				product[i+j-6].Add(&product[i+j-6], term.Mul(&term, &twistB))
			}
		}
	}
	return product
}

// overVertical divides by X − x, which must go evenly.
func (f function) overVertical(x *bls.E2) function {
	quotient := slices.Clone(f[2:])
	for k := len(quotient) - 3; k >= 0; k-- {
		var carried bls.E2
		quotient[k].Add(&quotient[k], carried.Mul(x, &quotient[k+2]))
	}
	return quotient
}

func vertical(t *bls.G2Affine) function {
	f := make(function, 3)
	f[0].Neg(&t.X)
	f[2].SetOne()
	return f
}

// step adds q to t, and returns the line through both.
func step(t, q *bls.G2Affine) function {
	var slope, run bls.E2
	riseAndRun(&slope, &run, t, q, t == q)
	slope.Div(&slope, &run)
	line := make(function, 4)
	line[0].Mul(&slope, &t.X).Sub(&line[0], &t.Y)
	line[2].Neg(&slope)
	line[3].SetOne()
	addAlong(t, q, &slope)
	return line
}

// A stretch is several rounds of the Miller loop: their squarings, and all their lines as one function.
type stretch struct {
	squarings int
	lines     function
}

// maxOrder ends a stretch after four rounds. A fifth would double the cost of evaluating it.
const maxOrder = 27

// A Loop is the Miller loop for one point of G2, with its lines multiplied out ahead,
// as Costello and Stebila propose (eprint 2010/342).
type Loop []stretch

// NewLoop prepares to pair q, a point of G2 other than the identity.
func NewLoop(q *bls.G2Affine) (loop Loop) {
	t := *q
	// The lines of a stretch always vanish at −t too, so that vertical divides out.
	current := stretch{lines: vertical(&t)}
	for bit := 62; bit >= 0; bit-- {
		if 2*(len(current.lines)-1) > maxOrder {
			loop, current = append(loop, current), stretch{lines: vertical(&t)}
		}
		x := t.X
		current.lines = current.lines.times(current.lines).times(step(&t, &t)).overVertical(&x).overVertical(&x)
		if current.squarings++; seed>>bit&1 == 1 {
			x = t.X
			current.lines = current.lines.times(step(&t, q)).overVertical(&x)
		}
	}
	loop = append(loop, current)
	// At a point of G1 the monomial of order k is a multiple of w^k, and w⁶ = ξ.
	for _, s := range loop {
		for k := range s.lines {
			for range k / 6 {
				s.lines[k].MulByNonResidue(&s.lines[k])
			}
		}
	}
	return loop
}

// Pair sets z[i] = e(points[i], q), for points of G1 other than the identity.
func (loop Loop) Pair(z []bls.GT, points []bls.G1Affine) {
	for i := range z {
		monomials := [maxOrder + 2]fp.Element{2: points[i].X, 3: points[i].Y}
		for k := 4; k < len(monomials); k++ {
			monomials[k].Mul(&monomials[k-2], &points[i].X)
		}
		f := &z[i]
		*f = loop[0].lines.at(monomials[:])
		for _, s := range loop[1:] {
			for range s.squarings {
				f.Square(f)
			}
			lines := s.lines.at(monomials[:])
			f.Mul(f, &lines)
		}
		f.Conjugate(f) // x is negative
	}
	FinalExponentiation(z)
}

func (f function) at(monomials []fp.Element) bls.GT {
	sums := [6]bls.E2{f[0]}
	for k := 2; k < len(f); k++ {
		var term bls.E2
		term.A0.Mul(&f[k].A0, &monomials[k])
		term.A1.Mul(&f[k].A1, &monomials[k])
		sums[k%6].Add(&sums[k%6], &term)
	}
	return bls.GT{C0: bls.E6{B0: sums[0], B1: sums[2], B2: sums[4]}, C1: bls.E6{B0: sums[1], B1: sums[3], B2: sums[5]}}
}
