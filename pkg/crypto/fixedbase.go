package crypto

import (
	"crypto/subtle"
	"sync"
	"sync/atomic"
	"unsafe"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// A fixedBase raises one point of G2 to secret exponents, in constant time. Once
// it is used often it keeps a table, and then needs none of the doublings.
type fixedBase struct {
	point func() *circl.G2
	table func() *powerTable
	uses  atomic.Int64
}

// A powerTable holds base^(d·16^i) at [i][d].
type powerTable [2 * scalarSize][16]circl.G2

// tableCost is about how many plain exponentiations a table is worth.
const tableCost = 4

func newFixedBase(base bls.G2Affine) *fixedBase {
	f := &fixedBase{point: sync.OnceValue(func() *circl.G2 { return g2ToCIRCL(&base) })}
	f.table = sync.OnceValue(func() *powerTable {
		table, step := new(powerTable), *f.point()
		for i := range table {
			row := &table[i]
			row[0].SetIdentity()
			for d := 1; d < len(row); d++ {
				row[d].Add(&row[d-1], &step)
			}
			step.Add(&row[len(row)-1], &step)
		}
		return table
	})
	return f
}

var generator = newFixedBase(g2)

func (f *fixedBase) power(exponent *circl.Scalar) bls.G2Affine {
	if f.uses.Add(1) <= tableCost {
		return g2Power(f.point(), exponent)
	}
	var product circl.G2
	product.SetIdentity()
	table, digits := f.table(), scalarBytes(exponent)
	for i := range table {
		factor := pick(&table[i], digits[scalarSize-1-i/2]>>(i%2*4)&15)
		product.Add(&product, &factor) // CIRCL's addition is complete, so the identity is no special case
	}
	return g2FromCIRCL(&product)
}

// A circl.G2 is six field elements and no pointer. CIRCL keeps its own constant-time move private.
type g2Words [unsafe.Sizeof(circl.G2{}) / 8]uint64

// pick returns row[index], and reads all of the row to do so.
func pick(row *[16]circl.G2, index byte) (picked circl.G2) {
	out := (*g2Words)(unsafe.Pointer(&picked))
	for d := range row {
		mask := -uint64(subtle.ConstantTimeByteEq(index, byte(d)))
		in := (*g2Words)(unsafe.Pointer(&row[d]))
		for w := range out {
			out[w] |= in[w] & mask
		}
	}
	return picked
}
