package crypto

import (
	"crypto/subtle"
	"sync"
	"sync/atomic"
	"unsafe"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// A circlPoint is three coordinates in whole words, and holds no pointer.
type circlPoint interface{ circl.G1 | circl.G2 }

type circlGroup[P circlPoint] interface {
	*P
	SetIdentity()
	Neg()
	Add(p, q *P)
	ScalarMult(k *circl.Scalar, p *P)
}

// A fixedBase raises one point to secret exponents, in constant time. Once it
// is used often it keeps a table, and then needs none of the doublings.
type fixedBase[P circlPoint, G circlGroup[P]] struct {
	point func() *P
	table func() *powerTable[P]
	uses  atomic.Int64
}

type fixedG2 = fixedBase[circl.G2, *circl.G2]

// An exponent is written in radix 64, with digits from −32 to 31.
const (
	digitBits  = 6
	halfRadix  = 1 << (digitBits - 1)
	digitCount = 8*scalarSize/digitBits + 1
)

// A powerTable holds base^(d·64^i) at [i][d].
type powerTable[P circlPoint] [digitCount][halfRadix + 1]P

// tableCost is about how many plain exponentiations a table is worth.
const tableCost = 5

func newFixedBase[P circlPoint, G circlGroup[P]](base func() *P) *fixedBase[P, G] {
	f := &fixedBase[P, G]{point: sync.OnceValue(base)}
	f.table = sync.OnceValue(func() *powerTable[P] {
		table, step := new(powerTable[P]), *f.point()
		for i := range table {
			row := &table[i]
			G(&row[0]).SetIdentity()
			for d := 1; d <= halfRadix; d++ {
				G(&row[d]).Add(&row[d-1], &step)
			}
			G(&step).Add(&row[halfRadix], &row[halfRadix])
		}
		return table
	})
	return f
}

func newFixedG2(base bls.G2Affine) *fixedG2 {
	return newFixedBase(func() *circl.G2 { return g2ToCIRCL(&base) })
}

var (
	generator = newFixedG2(g2)
	firstBase = newFixedBase(func() *circl.G1 {
		first := basePoint(0)
		return g1ToCIRCL(&first)
	})
)

func (f *fixedBase[P, G]) power(exponent *circl.Scalar) *P {
	product := new(P)
	if f.uses.Add(1) <= tableCost {
		G(product).ScalarMult(exponent, f.point())
		return product
	}
	G(product).SetIdentity()
	table, signed, factor := f.table(), new([2]P), new(P)
	for i, digit := range signedDigits(exponent) {
		negative := digit >> 31 // all ones, or none
		pick(&signed[0], table[i][:], digit^negative-negative)
		signed[1] = signed[0]
		G(&signed[1]).Neg()
		pick(factor, signed[:], -negative)
		G(product).Add(product, factor) // CIRCL's addition is complete, so the identity is no special case
	}
	return product
}

// signedDigits starts with the lowest. A scalar has 255 bits, so the highest is at most 8 and carries nothing.
func signedDigits(exponent *circl.Scalar) (digits [digitCount]int32) {
	bigEndian := append([]byte{0}, scalarBytes(exponent)...)
	var carry int32
	for i := range digits {
		at := scalarSize - i*digitBits/8
		window := int32(bigEndian[at-1])<<8 | int32(bigEndian[at])
		digit := window>>(i*digitBits%8)&(2*halfRadix-1) + carry
		carry = (digit + halfRadix) >> digitBits
		digits[i] = digit - carry<<digitBits
	}
	return digits
}

// pick copies row[index], and reads all of the row to do so. CIRCL keeps its own constant-time move private.
func pick[P circlPoint](picked *P, row []P, index int32) {
	out := wordsOf(picked)
	clear(out)
	for d := range row {
		mask, in := -uint64(subtle.ConstantTimeEq(index, int32(d))), wordsOf(&row[d])
		for w := range out {
			out[w] |= in[w] & mask
		}
	}
}

func wordsOf[P circlPoint](point *P) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(point)), unsafe.Sizeof(*point)/8)
}
