//go:build amd64 && !purego

package ifma

import bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

// The tower is gnark-crypto's:
//
//	Fp2 = Fp[u]/(u² + 1)    Fp6 = Fp2[v]/(v³ − ξ), ξ = 1 + u    Fp12 = Fp6[w]/(w² − v)
//
// Each comment gives the weights, as field.go defines them, that a function
// takes and gives. The receiver may be one of the arguments.
type (
	fp2  struct{ re, im element }
	fp6  [3]fp2
	fp12 [2]fp6
)

var zero2 fp2

func (z *fp2) load(get func(lane int) *bls.E2) {
	z.re.load(func(lane int) *fpElement { return &get(lane).A0 })
	z.im.load(func(lane int) *fpElement { return &get(lane).A1 })
}

func (z *fp2) store() (out [Lanes]bls.E2) {
	z.re.store(Lanes, func(lane int) *fpElement { return &out[lane].A0 })
	z.im.store(Lanes, func(lane int) *fpElement { return &out[lane].A1 })
	return out
}

func (z *fp2) conjugate(x *fp2) {
	re := x.re
	sub2(z, &zero2, x)
	z.re = re
}

// scale multiplies by an element of Fp. 512 → 1.
func (z *fp2) scale(x *fp2, k *element) {
	mul(&z.re, &x.re, k)
	mul(&z.im, &x.im, k)
}

// invert divides the conjugate by the norm. 512 → 1.
func (z *fp2) invert(x *fp2) {
	var conjugate, norm fp2
	conjugate.conjugate(x)
	mul2(&norm, x, &conjugate)
	norm.re.invert(&norm.re)
	z.scale(&conjugate, &norm.re)
}

func (z *fp6) add(x, y *fp6) {
	for i := range z {
		add2(&z[i], &x[i], &y[i])
	}
}

func (z *fp6) sub(x, y *fp6) {
	for i := range z {
		sub2(&z[i], &x[i], &y[i])
	}
}

// addTimesV sets z = x + v·y, whose weight is that of x and twice that of y.
func (z *fp6) addTimesV(x, y *fp6) {
	var wrapped fp2
	mulByXi2(&wrapped, &y[2])
	add2(&z[2], &x[2], &y[1])
	add2(&z[1], &x[1], &y[0])
	add2(&z[0], &x[0], &wrapped)
}

// scale multiplies by an element of Fp2. 512 → 1.
func (z *fp6) scale(x *fp6, k *fp2) {
	for i := range z {
		mul2(&z[i], &x[i], k)
	}
}

// mul is Karatsuba's, in six products. 256 → 7.
func (z *fp6) mul(x, y *fp6) {
	var diagonal, cross fp6 // cross[k] = x_i·y_j + x_j·y_i, for the i and j that are not k
	var sum fp2
	for k := range diagonal {
		mul2(&diagonal[k], &x[k], &y[k])
	}
	for k := range cross {
		i, j := (k+1)%3, (k+2)%3
		add2(&cross[k], &x[i], &x[j])
		add2(&sum, &y[i], &y[j])
		mul2(&cross[k], &cross[k], &sum)
		sub2(&cross[k], &cross[k], &diagonal[i])
		sub2(&cross[k], &cross[k], &diagonal[j])
	}
	mulByXi2(&cross[0], &cross[0])
	mulByXi2(&diagonal[2], &diagonal[2])
	add2(&z[0], &diagonal[0], &cross[0])
	add2(&z[1], &cross[2], &diagonal[2])
	add2(&z[2], &cross[1], &diagonal[1])
}

// invert divides the adjugate by the norm. 256 → 1.
func (z *fp6) invert(x *fp6) {
	var adjugate, norm fp6
	var wrapped fp2
	mulByXi2(&wrapped, &x[2])
	minor := func(z, a, b, c, d *fp2) { // a·b − c·d
		var t fp2
		mul2(z, a, b)
		mul2(&t, c, d)
		sub2(z, z, &t)
	}
	minor(&adjugate[0], &x[0], &x[0], &x[1], &wrapped)
	minor(&adjugate[1], &x[2], &wrapped, &x[0], &x[1])
	minor(&adjugate[2], &x[1], &x[1], &x[0], &x[2])
	norm.mul(x, &adjugate)
	norm[0].invert(&norm[0])
	z.scale(&adjugate, &norm[0])
}

// mul is Karatsuba's. 128 → 21.
func (z *fp12) mul(x, y *fp12) {
	var low, high, sum fp6
	low.mul(&x[0], &y[0])
	high.mul(&x[1], &y[1])
	sum.add(&y[0], &y[1])
	z[1].add(&x[0], &x[1])
	z[1].mul(&z[1], &sum)
	z[1].sub(&z[1], &low)
	z[1].sub(&z[1], &high)
	z[0].addTimesV(&low, &high)
}

// square is (a + bw)² = (a + b)(a + vb) − (1 + v)ab + 2ab·w. 85 → 28.
func (z *fp12) square() {
	var cross, t fp6
	cross.mul(&z[0], &z[1])
	t.addTimesV(&z[0], &z[1])
	z[0].add(&z[0], &z[1])
	z[0].mul(&z[0], &t)
	t.addTimesV(&cross, &cross)
	z[0].sub(&z[0], &t)
	z[1].add(&cross, &cross)
}

// conjugate keeps the weight. In the cyclotomic subgroup it is the inverse.
func (z *fp12) conjugate(x *fp12) {
	z[0] = x[0]
	for i := range z[1] {
		sub2(&z[1][i], &zero2, &x[1][i])
	}
}

// invert divides the conjugate by the norm. 128 → 7.
func (z *fp12) invert(x *fp12) {
	var conjugate, norm fp12
	conjugate.conjugate(x)
	norm.mul(x, &conjugate)
	norm[0].invert(&norm[0])
	z[0].mul(&conjugate[0], &norm[0])
	z[1].mul(&conjugate[1], &norm[0])
}
