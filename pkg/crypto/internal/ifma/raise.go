//go:build amd64 && !purego

package ifma

import (
	"math"
	"math/big"
	"slices"
	"sync"

	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
)

// These two are Renes, Costello and Batina's complete formulas (eprint 2015/1060), so no point of G2 is a special case.

// times3b multiplies by 12ξ, and the weight by 24.
func (z *fp2) times3b(x *fp2) {
	var four fp2
	mulByXi2(&four, x)
	add2(&four, &four, &four)
	add2(&four, &four, &four)
	add2(z, &four, &four)
	add2(z, z, &four)
}

// addAny takes weights up to 256, and gives 2. The heaviest term weighs 72.
func (t *twistPoint) addAny(q *twistPoint) {
	var xx, yy, zz, xy, yz, xz, a, b fp2
	mul2(&xx, &t.x, &q.x)
	mul2(&yy, &t.y, &q.y)
	mul2(&zz, &t.z, &q.z)
	cross := func(z, t1, t2, q1, q2, first, second *fp2) { // t1·q2 + t2·q1
		add2(&a, t1, t2)
		add2(&b, q1, q2)
		mul2(z, &a, &b)
		sub2(z, z, first)
		sub2(z, z, second)
	}
	cross(&xy, &t.x, &t.y, &q.x, &q.y, &xx, &yy)
	cross(&yz, &t.y, &t.z, &q.y, &q.z, &yy, &zz)
	cross(&xz, &t.x, &t.z, &q.x, &q.z, &xx, &zz)
	add2(&a, &xx, &xx)
	add2(&xx, &xx, &a)
	zz.times3b(&zz)
	xz.times3b(&xz)
	var sum, difference fp2
	add2(&sum, &yy, &zz)
	sub2(&difference, &yy, &zz)

	mul2(&a, &xy, &difference)
	mul2(&b, &yz, &xz)
	sub2(&t.x, &a, &b)
	mul2(&a, &sum, &difference)
	mul2(&b, &xx, &xz)
	add2(&t.y, &a, &b)
	mul2(&a, &yz, &sum)
	mul2(&b, &xx, &xy)
	add2(&t.z, &a, &b)
}

// doubleAny takes weights up to 512, and gives 2. The heaviest term weighs 73.
func (t *twistPoint) doubleAny() {
	var yy, zz, eight, difference, s fp2
	square2(&yy, &t.y)
	square2(&zz, &t.z)
	zz.times3b(&zz)
	add2(&eight, &yy, &yy)
	add2(&eight, &eight, &eight)
	add2(&eight, &eight, &eight)
	add2(&s, &zz, &zz)
	add2(&s, &s, &zz)
	sub2(&difference, &yy, &s)

	mul2(&t.x, &t.x, &t.y)
	mul2(&t.x, &t.x, &difference)
	add2(&t.x, &t.x, &t.x)
	mul2(&t.z, &t.z, &t.y)
	mul2(&t.z, &t.z, &eight)
	add2(&t.y, &yy, &zz)
	mul2(&t.y, &t.y, &difference)
	mul2(&s, &eight, &zz)
	add2(&t.y, &t.y, &s)
}

var psiFactors = sync.OnceValue(func() *[2]fp2 {
	var factors [2]fp2
	x, y := batch.PsiFactors()
	factors[0].load(func(int) *bls.E2 { return &x })
	factors[1].load(func(int) *bls.E2 { return &y })
	return &factors
})

// minusPsi multiplies a point of G2 by the seed.
func (t *twistPoint) minusPsi(q *twistPoint) {
	factors := psiFactors()
	t.x.conjugate(&q.x)
	t.y.conjugate(&q.y)
	t.z.conjugate(&q.z)
	mul2(&t.x, &t.x, &factors[0])
	mul2(&t.y, &t.y, &factors[1])
}

const window = 4

// nafDigits are an exponent's four parts in base seed, each in signed odd digits that stand at least a window apart.
type nafDigits [4][66]int8

// RaiseG2 is batch.RaiseG2, for an exponent other than 0. Its time depends on the exponent too.
func RaiseG2(points []bls.G2Affine, exponent *big.Int) []bls.G2Affine {
	var digits nafDigits
	defer clear(digits[:])
	for j, part := range batch.InBaseSeed([32]byte(exponent.FillBytes(make([]byte, 32)))) {
		ecc.WnafDecomposition(new(big.Int).SetUint64(part), window, digits[j][:])
	}
	var powers []twistPoint
	for eight := range slices.Chunk(points, Lanes) {
		powers = append(powers, raise(eight, &digits))
	}
	return toAffine(powers)[:len(points)]
}

func raise(points []bls.G2Affine, digits *nafDigits) (power twistPoint) {
	var multiples [len(digits)][1 << (window - 2)]twistPoint // the points times 1, 3, 5 and 7, times each power of the seed
	multiples[0][0].load(points)
	term := multiples[0][0]
	term.doubleAny()
	for m := 1; m < len(multiples[0]); m++ {
		multiples[0][m] = multiples[0][m-1]
		multiples[0][m].addAny(&term)
	}
	for j := 1; j < len(multiples); j++ {
		for m := range multiples[j] {
			multiples[j][m].minusPsi(&multiples[j-1][m])
		}
	}
	power.y.re = identityLane
	for bit := len(digits[0]) - 1; bit >= 0; bit-- {
		power.doubleAny()
		for j := range digits {
			switch digit := digits[j][bit]; {
			case digit > 0:
				power.addAny(&multiples[j][digit/2])
			case digit < 0:
				term = multiples[j][-digit/2]
				sub2(&term.y, &zero2, &term.y)
				power.addAny(&term)
			}
		}
	}
	return power
}

// toAffine takes one inversion for all. No point may be the identity.
func toAffine(points []twistPoint) []bls.G2Affine {
	before := make([]fp2, len(points))
	running := fp2{re: identityLane}
	for i := range points {
		before[i] = running
		mul2(&running, &running, &points[i].z)
	}
	running.invert(&running)
	affine := make([]bls.G2Affine, Lanes*len(points))
	for i := len(points) - 1; i >= 0; i-- {
		var inverse fp2
		p := &points[i]
		mul2(&inverse, &running, &before[i])
		mul2(&running, &running, &p.z)
		mul2(&p.x, &p.x, &inverse)
		mul2(&p.y, &p.y, &inverse)
		x, y := p.x.store(), p.y.store()
		for lane := range Lanes {
			affine[Lanes*i+lane] = bls.G2Affine{X: x[lane], Y: y[lane]}
		}
	}
	return affine
}

// raisesKnownPoints is this file's part of the known-answer check, and move6's: −1 has a long expansion in base seed.
func raisesKnownPoints() bool {
	_, points := selfTestPoints()
	for lane, power := range RaiseG2(points[:], new(big.Int).Sub(fr.Modulus(), big.NewInt(1))) {
		if !power.Neg(&power).Equal(&points[lane]) {
			return false
		}
	}
	var kept, moved fp6
	one := fp6{{re: identityLane}, {}, {im: identityLane}}
	move6(&kept, &one, 0)
	move6(&moved, &one, math.MaxUint64)
	return kept == fp6{} && moved == one
}
