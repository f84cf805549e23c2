//go:build amd64 && !purego

package ifma

import (
	"math/big"
	"math/bits"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// An element is one number of Fp in each lane, times R = 2^416, as eight signed
// limbs in radix 2^52. Sums and differences neither carry nor reduce.
//
// # Bounds
//
// An element has weight w if |value| ≤ w·2p and every |limb| ≤ w·2^52. Weights
// add under + and −. Every multiplier takes weights up to 512 and gives weight 1:
//
//   - It may first add or subtract two inputs, so it sees weight 1024: limbs to
//     2^62, which leaves room for the next step in an int64, and |value| ≤ 2^11·p.
//   - It adds 2^12·p and carries. The value is now in (0, 2^394), so the low 52
//     bits of each limb, which are all that IFMA reads, spell it exactly.
//   - A product's limb sums at most 16 half-products below 2^52. Karatsuba's
//     difference has three products, and the reduction adds 16 more terms and a
//     carry: below 2^59 in all.
//   - That difference t has |t| < 2^790, so (t + m·p)/R with 0 ≤ m < R lies in
//     (−2^374, p + 2^374). A last carry puts the limbs below 2^52.
//
// Shrinking adds the same offset, and subtracts q·p, where q is the top limb
// times ⌊R/p⌋, over 2^52. That falls short of value/p by less than 1.001, so the
// result is in [0, 2p). Each limb loses two half-products, so the weight is 2.
type element [limbs][Lanes]int64

const (
	limbs    = 8
	limbBits = 52
	limbMask = 1<<limbBits - 1
)

// In all of these z may be the same as x or y.

//go:noescape
func mul(z, x, y *element)

//go:noescape
func mul2(z, x, y *fp2)

//go:noescape
func square2(z, x *fp2)

//go:noescape
func add2(z, x, y *fp2)

//go:noescape
func sub2(z, x, y *fp2)

// mulByXi2 multiplies by ξ = 1 + u, which doubles the weight.
//
//go:noescape
func mulByXi2(z, x *fp2)

// triplePlusDouble2 sets z = 3x + 2y, shrunk. The sum may weigh 1024.
//
//go:noescape
func triplePlusDouble2(z, x, y *fp2)

// tripleMinusDouble2 sets z = 3x − 2y, shrunk.
//
//go:noescape
func tripleMinusDouble2(z, x, y *fp2)

// move6 copies x to z if the mask is all ones, and takes as long if it is zero.
//
//go:noescape
func move6(z, x *fp6, mask uint64)

// gnark-crypto keeps a·2^384. Multiplying by these moves between its form and ours.
var (
	modulus      = wordsOf(fp.Modulus())
	fermat       = new(big.Int).Sub(fp.Modulus(), big.NewInt(2))
	intoLanes    = powerOfTwo(448)
	outOfLanes   = powerOfTwo(384)
	identityLane = powerOfTwo(416)
)

func wordsOf(n *big.Int) (words fp.Element) {
	for i, word := range n.Bits() {
		words[i] = uint64(word)
	}
	return words
}

func powerOfTwo(exponent int64) (z element) {
	words := wordsOf(new(big.Int).Exp(big.NewInt(2), big.NewInt(exponent), fp.Modulus()))
	for lane := range Lanes {
		z.split(lane, &words)
	}
	return z
}

func (z *element) split(lane int, words *fp.Element) {
	for i := range limbs {
		word, shift := i*limbBits/64, i*limbBits%64
		limb := words[word] >> shift
		if word+1 < len(words) {
			limb |= words[word+1] << (64 - shift)
		}
		z[i][lane] = int64(limb & limbMask)
	}
}

// load fills each lane with what get returns for it.
func (z *element) load(get func(lane int) *fp.Element) {
	for lane := range Lanes {
		z.split(lane, get(lane))
	}
	mul(z, z, &intoLanes)
}

// store writes the first count lanes, fully reduced.
func (z *element) store(count int, target func(lane int) *fp.Element) {
	var t element
	mul(&t, z, &outOfLanes) // a plain product, so in [0, p + 2^372)
	for lane := range count {
		var words, reduced fp.Element
		for i := range limbs {
			word, shift := i*limbBits/64, i*limbBits%64
			words[word] |= uint64(t[i][lane]) << shift
			if word+1 < len(words) {
				words[word+1] |= uint64(t[i][lane]) >> (64 - shift)
			}
		}
		var borrow uint64
		for i := range words {
			reduced[i], borrow = bits.Sub64(words[i], modulus[i], borrow)
		}
		for i, out := 0, target(lane); i < len(words); i++ {
			out[i] = reduced[i] ^ (-borrow & (reduced[i] ^ words[i]))
		}
	}
}

func (z *element) invert(x *element) { z.power(x, fermat) }

// power takes four bits of its public exponent at a time. 512 → 1.
func (z *element) power(x *element, exponent *big.Int) {
	powers := [16]element{identityLane}
	for i := 1; i < len(powers); i++ {
		mul(&powers[i], &powers[i-1], x)
	}
	*z = identityLane
	for at := exponent.BitLen() &^ 3; at >= 0; at -= 4 {
		digit := uint(0)
		for bit := 3; bit >= 0; bit-- {
			mul(z, z, z)
			digit = digit<<1 | exponent.Bit(at+bit)
		}
		mul(z, z, &powers[digit])
	}
}
