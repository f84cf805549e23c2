//go:build amd64 && !purego

package ifma

import (
	"encoding/binary"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"golang.org/x/sys/cpu"
)

// The CPU decides, not Available: a kernel that fails its own check must fail these tests.
func needIFMA(t testing.TB) {
	if !cpu.X86.HasAVX512IFMA {
		t.Skip("this CPU lacks AVX-512 IFMA")
	}
}

var (
	p        = fp.Modulus()
	rInverse = new(big.Int).ModInverse(new(big.Int).Lsh(big.NewInt(1), 416), p)
)

func (z *element) value(lane int) *big.Int {
	v := new(big.Int)
	for i := limbs - 1; i >= 0; i-- {
		v.Lsh(v, limbBits).Add(v, big.NewInt(z[i][lane]))
	}
	return v
}

func (z *element) within(weight int64) bool {
	for lane := range Lanes {
		for i := range limbs {
			if limb := z[i][lane]; max(limb, -limb) > weight<<limbBits {
				return false
			}
		}
		if z.value(lane).CmpAbs(new(big.Int).Mul(p, big.NewInt(2*weight))) > 0 {
			return false
		}
	}
	return true
}

func elementOf(v *big.Int) (z element) {
	rest := new(big.Int).Set(v)
	for i := range limbs {
		limb := rest.Int64()
		if i < limbs-1 {
			limb = new(big.Int).And(rest, big.NewInt(limbMask)).Int64()
		}
		for lane := range Lanes {
			z[i][lane] = limb
		}
		rest.Rsh(rest, limbBits)
	}
	return z
}

// edges returns values at the ends of every range, and limbs that make the longest carries.
func edges() (all []element) {
	for _, multiple := range []int64{0, 1, 2, 1023, -1, -2, -1023} {
		for _, plus := range []int64{-1, 0, 1} {
			v := new(big.Int).Mul(p, big.NewInt(multiple))
			all = append(all, elementOf(v.Add(v, big.NewInt(plus))))
		}
	}
	all = append(all, elementOf(new(big.Int).Lsh(p, 10)), elementOf(new(big.Int).Neg(new(big.Int).Lsh(p, 10))), identityLane)
	for i := 1; i < limbs; i++ {
		all = append(all, elementOf(new(big.Int).Lsh(big.NewInt(1), uint(i*limbBits))))
	}
	for _, limb := range []int64{limbMask, -limbMask, 512 << limbBits, -512 << limbBits} {
		var same, alternating element
		for i := range limbs - 1 {
			for lane := range Lanes {
				same[i][lane], alternating[i][lane] = limb, limb*int64(1-(i+lane)%2*2)
			}
		}
		all = append(all, same, alternating)
	}
	return all
}

// heavy returns any element of up to the given weight.
func heavy(next func() uint64, weight int64) (z element) {
	top := new(big.Int).Rsh(p, (limbs-1)*limbBits).Int64()
	for i := range limbs {
		bound := weight << limbBits
		if i == limbs-1 {
			bound = 2 * weight * (top - 1)
		}
		for lane := range Lanes {
			z[i][lane] = int64(next()%uint64(2*bound+1)) - bound
		}
	}
	return z
}

// checkField holds every assembly function to math/big, in value and in weight.
func checkField(t *testing.T, x, y fp2) {
	t.Helper()
	check := func(name string, got *element, weight int64, montgomery bool, want func(a, b, c, d *big.Int) *big.Int) {
		t.Helper()
		for lane := range Lanes {
			w := want(x.re.value(lane), x.im.value(lane), y.re.value(lane), y.im.value(lane))
			if montgomery {
				w.Mul(w, rInverse)
			}
			if w.Sub(w, got.value(lane)).Mod(w, p).Sign() != 0 || !got.within(weight) {
				t.Fatalf("%s is wrong or too heavy in lane %d, for %v and %v", name, lane, x, y)
			}
		}
	}
	linear := func(ka, kb, kc, kd int64) func(a, b, c, d *big.Int) *big.Int {
		return func(a, b, c, d *big.Int) *big.Int {
			a.Add(a.Mul(a, big.NewInt(ka)), b.Mul(b, big.NewInt(kb)))
			return a.Add(a, c.Add(c.Mul(c, big.NewInt(kc)), d.Mul(d, big.NewInt(kd))))
		}
	}
	z := x // the result overwrites an input, as it does in use
	mul(&z.re, &z.re, &y.re)
	check("mul", &z.re, 1, true, func(a, _, c, _ *big.Int) *big.Int { return a.Mul(a, c) })
	z = y
	mul2(&z, &x, &z)
	check("mul2", &z.re, 1, true, func(a, b, c, d *big.Int) *big.Int { return a.Sub(a.Mul(a, c), b.Mul(b, d)) })
	check("mul2", &z.im, 1, true, func(a, b, c, d *big.Int) *big.Int { return a.Add(a.Mul(a, d), b.Mul(b, c)) })
	z = x
	square2(&z, &z)
	check("square2", &z.re, 1, true, func(a, b, _, _ *big.Int) *big.Int { return a.Sub(a.Mul(a, a), b.Mul(b, b)) })
	check("square2", &z.im, 1, true, func(a, b, _, _ *big.Int) *big.Int { return a.Lsh(a.Mul(a, b), 1) })
	add2(&z, &x, &y)
	check("add2", &z.re, 1024, false, linear(1, 0, 1, 0))
	check("add2", &z.im, 1024, false, linear(0, 1, 0, 1))
	sub2(&z, &x, &y)
	check("sub2", &z.re, 1024, false, linear(1, 0, -1, 0))
	check("sub2", &z.im, 1024, false, linear(0, 1, 0, -1))
	z = x
	mulByXi2(&z, &z)
	check("mulByXi2", &z.re, 1024, false, linear(1, -1, 0, 0))
	check("mulByXi2", &z.im, 1024, false, linear(1, 1, 0, 0))

	x = zero2 // with y at 512, that is all the weight that 3x ± 2y may have
	if y.re.within(204) && y.im.within(204) {
		x = fp2{y.im, y.re}
	}
	triplePlusDouble2(&z, &x, &y)
	check("triplePlusDouble2", &z.re, 2, false, linear(3, 0, 2, 0))
	check("triplePlusDouble2", &z.im, 2, false, linear(0, 3, 0, 2))
	tripleMinusDouble2(&z, &x, &y)
	check("tripleMinusDouble2", &z.re, 2, false, linear(3, 0, -2, 0))
	check("tripleMinusDouble2", &z.im, 2, false, linear(0, 3, 0, -2))
}

func TestFieldOnEdges(t *testing.T) {
	needIFMA(t)
	all := edges()
	for i, a := range all {
		for j, b := range all {
			checkField(t, fp2{a, a}, fp2{b, b})
			checkField(t, fp2{a, b}, fp2{all[(i+j)%len(all)], a})
		}
	}
}

func TestFieldOnRandomElements(t *testing.T) {
	needIFMA(t)
	next := rand.NewPCG(1, 2).Uint64
	for i := range 300 {
		w := []int64{1, 204, 512}[i%3]
		checkField(t, fp2{heavy(next, w), heavy(next, w)}, fp2{heavy(next, w), heavy(next, w)})
	}
}

func TestStoreAndInvertAreExact(t *testing.T) {
	needIFMA(t)
	for _, x := range edges() {
		var inverse element
		var got, gotInverse [Lanes]fp.Element
		inverse.invert(&x)
		x.store(Lanes, func(lane int) *fp.Element { return &got[lane] })
		inverse.store(Lanes, func(lane int) *fp.Element { return &gotInverse[lane] })
		for lane := range Lanes {
			var want, wantInverse fp.Element
			want.SetBigInt(new(big.Int).Mul(x.value(lane), rInverse))
			if wantInverse.Inverse(&want); got[lane] != want || gotInverse[lane] != wantInverse {
				t.Fatalf("lane %d of %v", lane, x)
			}
		}
	}
}

func FuzzField(f *testing.F) {
	needIFMA(f)
	f.Add([]byte{0}, uint16(511))
	f.Add(binary.LittleEndian.AppendUint64(nil, 1024<<limbBits), uint16(511))
	f.Add(p.Bytes(), uint16(0))
	f.Fuzz(func(t *testing.T, data []byte, weight uint16) {
		data, at, w := append(data, 0), 0, int64(weight%512)+1
		next := func() (word uint64) {
			for i := range 8 {
				word, at = word|uint64(data[at%len(data)])<<(8*i), at+1
			}
			return word
		}
		checkField(t, fp2{heavy(next, w), heavy(next, w)}, fp2{heavy(next, w), heavy(next, w)})
	})
}
