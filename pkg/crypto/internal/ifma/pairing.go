//go:build amd64 && !purego

package ifma

import (
	"crypto/sha256"
	"encoding/hex"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"golang.org/x/sys/cpu"
)

type fpElement = fp.Element

// Available reports whether the CPU has IFMA, and the kernel gives a known
// answer on it in every lane. Call nothing else unless it does.
var Available = sync.OnceValue(func() bool {
	return cpu.X86.HasAVX512F && cpu.X86.HasAVX512IFMA && selfTest() == knownAnswer && liftsKnownPoints() && raisesKnownPoints()
})

// knownAnswer is the SHA-256 of e(g1, g2), e(2·g1, 2·g2), … e(8·g1, 8·g2).
const knownAnswer = "01cad5b4f072f26a3932fc7866f66b9b7f1bcec87482d3b8f4f89a29cbb9a0b4"

func selfTestPoints() (p [Lanes]bls.G1Affine, q [Lanes]bls.G2Affine) {
	_, _, p[0], q[0] = bls.Generators()
	for i := 1; i < Lanes; i++ {
		p[i].Add(&p[i-1], &p[0])
		q[i].Add(&q[i-1], &q[0])
	}
	return p, q
}

func selfTest() string {
	var z [Lanes]bls.GT
	p, q := selfTestPoints()
	lines := new(Lines)
	lines.Set(q[:])
	lines.Pair(z[:], p[:])
	return fingerprint(z[:])
}

func fingerprint(z []bls.GT) string {
	hash := sha256.New()
	for i := range z {
		encoded := z[i].Bytes()
		hash.Write(encoded[:])
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Pair sets z[i] = e(points[i], the G2 point of lane i), for up to eight points
// of G1, none of them the identity. It only reads the lines.
func (l *Lines) Pair(z []bls.GT, points []bls.G1Affine) {
	var x, y element
	x.load(func(lane int) *fpElement { return &points[min(lane, len(points)-1)].X })
	y.load(func(lane int) *fpElement { return &points[min(lane, len(points)-1)].Y })

	// f weighs 28 after a square and 40 after two lines, so it can be squared again.
	var f fp12
	f[0][0].re = identityLane
	step := 0
	for bit := 62; bit >= 0; bit-- {
		f.square()
		for range 1 + seed>>bit&1 {
			f.mulByLine(&l.lines[step], &x, &y)
			step++
		}
	}
	f.conjugate(&f) // x is negative
	f.finalExponentiation()
	f.store(z)
}

// mulByLine multiplies by 1 + b·v + c·v·w, in nine products. It adds 6 to the weight.
func (z *fp12) mulByLine(l *line, x, y *element) {
	var b, c fp2
	var low, high, cross fp6
	b.scale(&l.byX, x)
	c.scale(&l.byY, y)
	low.scale(&z[0], &b)
	high.scale(&z[1], &c)
	add2(&b, &b, &c)
	cross.add(&z[0], &z[1])
	cross.scale(&cross, &b)
	cross.sub(&cross, &low)
	cross.sub(&cross, &high)
	z[1].addTimesV(&z[1], &cross)
	low.addTimesV(&low, &high)
	z[0].addTimesV(&z[0], &low)
}

func coefficients(z *bls.GT) [6]*bls.E2 {
	return [6]*bls.E2{&z.C0.B0, &z.C0.B1, &z.C0.B2, &z.C1.B0, &z.C1.B1, &z.C1.B2}
}

func (z *fp12) store(out []bls.GT) {
	for k := range 6 {
		z[k/3][k%3].re.store(len(out), func(lane int) *fpElement { return &coefficients(&out[lane])[k].A0 })
		z[k/3][k%3].im.store(len(out), func(lane int) *fpElement { return &coefficients(&out[lane])[k].A1 })
	}
}
