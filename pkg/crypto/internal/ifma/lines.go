//go:build amd64 && !purego

package ifma

import bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

// steps counts the Miller loop's 63 doublings and 5 additions.
const steps = 68

// A line is 1 + (byX·x_P)·v + (byY·y_P)·v·w at a point P of G1. A line may be
// scaled by anything in Fp2, which the final exponentiation removes.
type line struct{ byX, byY fp2 }

// Lines is all that the Miller loop needs of eight G2 points.
type Lines struct{ lines [steps]line }

// Set computes the lines of up to eight points of G2, none of them the
// identity. The last point also fills the lanes after it.
func (l *Lines) Set(points []bls.G2Affine) {
	var q, t twistPoint
	var constants [steps]fp2
	q.load(points)
	t.timesSeed(&q, func(step int) (*line, *fp2) { return &l.lines[step], &constants[step] })
	l.divide(&constants)
}

// divide makes each line's constant term 1, with one inversion for all. A term
// is 0 only if its line passes through (0, 0). Fewer than 2^140 points of the
// twist have such a line, and G2 is one part in 2^506 of it, so none is expected there.
func (l *Lines) divide(constants *[steps]fp2) {
	var before [steps]fp2
	running, inverse := fp2{re: identityLane}, fp2{}
	for i := range steps {
		before[i] = running
		mul2(&running, &running, &constants[i])
	}
	running.invert(&running)
	for i := steps - 1; i >= 0; i-- {
		mul2(&inverse, &running, &before[i])
		mul2(&running, &running, &constants[i])
		mul2(&l.lines[i].byX, &l.lines[i].byX, &inverse)
		mul2(&l.lines[i].byY, &l.lines[i].byY, &inverse)
	}
}

// A twistPoint is (x/z, y/z) on y² = x³ + 4ξ. The formulas are those of Aranha
// and others (eprint 2010/526, section 4). Its weights stay at or below 13.
type twistPoint struct{ x, y, z fp2 }

func (t *twistPoint) load(points []bls.G2Affine) {
	t.x.load(func(lane int) *bls.E2 { return &points[min(lane, len(points)-1)].X })
	t.y.load(func(lane int) *bls.E2 { return &points[min(lane, len(points)-1)].Y })
	t.z = fp2{re: identityLane}
}

// timesSeed sets t = seed·q, and puts each step's line and constant term where lineAt says.
func (t *twistPoint) timesSeed(q *twistPoint, lineAt func(step int) (*line, *fp2)) {
	*t = *q
	step := 0
	for bit := 62; bit >= 0; bit-- {
		t.double(lineAt(step))
		if step++; seed>>bit&1 == 1 {
			chord, constant := lineAt(step)
			t.add(q, chord, constant)
			step++
		}
	}
}

// times multiplies by a small constant, and the weight with it.
func (z *fp2) times(x *fp2, k int) {
	base := *x
	*z = base
	for range k - 1 {
		add2(z, z, &base)
	}
}

// double gives the tangent. It scales the point by 4, to avoid halving. The heaviest term weighs 73.
func (t *twistPoint) double(tangent *line, constant *fp2) {
	var yy, e, f, h, s fp2
	square2(&yy, &t.y)
	square2(&e, &t.z)
	mulByXi2(&e, &e)
	e.times(&e, 3)
	e.times(&e, 4) // 3b·z²
	f.times(&e, 3)
	mul2(&h, &t.y, &t.z)
	add2(&h, &h, &h)

	sub2(constant, &e, &yy)
	square2(&s, &t.x)
	tangent.byX.times(&s, 3)
	sub2(&tangent.byY, &zero2, &h)

	mul2(&t.x, &t.x, &t.y)
	sub2(&s, &yy, &f)
	mul2(&t.x, &t.x, &s)
	add2(&t.x, &t.x, &t.x) // 2xy(y² − f)

	add2(&s, &yy, &f)
	square2(&t.y, &s)
	square2(&s, &e)
	s.times(&s, 3)
	s.times(&s, 4)
	sub2(&t.y, &t.y, &s) // (y² + f)² − 12e²

	mul2(&t.z, &yy, &h)
	t.z.times(&t.z, 4)
}

// add adds the affine q, and gives the chord. The heaviest term weighs 14.
func (t *twistPoint) add(q *twistPoint, chord *line, constant *fp2) {
	var rise, run, cube, g, h, s fp2
	mul2(&rise, &q.y, &t.z)
	sub2(&rise, &t.y, &rise)
	mul2(&run, &q.x, &t.z)
	sub2(&run, &t.x, &run)

	mul2(constant, &q.x, &rise)
	mul2(&s, &q.y, &run)
	sub2(constant, constant, &s)
	sub2(&chord.byX, &zero2, &rise)
	chord.byY = run

	square2(&s, &run)
	mul2(&cube, &s, &run)
	mul2(&g, &s, &t.x)
	square2(&h, &rise)
	mul2(&h, &h, &t.z)
	add2(&h, &h, &cube)
	sub2(&h, &h, &g)
	sub2(&h, &h, &g) // run³ + z·rise² − 2g

	mul2(&t.x, &run, &h)
	sub2(&g, &g, &h)
	mul2(&g, &g, &rise)
	mul2(&s, &t.y, &cube)
	sub2(&t.y, &g, &s)
	mul2(&t.z, &t.z, &cube)
}
