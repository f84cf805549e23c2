package batch

import (
	"crypto/subtle"
	"math/big"
	"sync"
	"unsafe"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// An exponent is four parts in base seed. Each is 65 digits of ±1, which a comb reads five at a time.
const (
	teeth   = 5
	spacing = 13
)

// A Comb holds the powers of one element of GT that raise it to any exponent: at [m], that for
// 2^52 ± 2^39 ± 2^26 ± 2^13 ± 1, with the signs in m's bits. Each is compressed to the g of
// Fp6 for which it is (g + w)/(g − w). That halves the memory, and a product with g + w costs two thirds.
type Comb [1 << (teeth - 1)]bls.E6

// NewComb takes an element of GT other than 1.
func NewComb(base *bls.GT) *Comb {
	var powers [len(Comb{})]bls.GT
	var steps [teeth - 1]bls.GT // what turns a tooth's sign from minus to plus
	tooth, below := *base, new(bls.GT).SetOne()
	for t := range steps {
		below.Mul(below, &tooth)
		steps[t].CyclotomicSquare(&tooth)
		for range spacing {
			tooth.CyclotomicSquare(&tooth)
		}
	}
	powers[0].Mul(&tooth, below.Conjugate(below))
	for t := range steps {
		for m := range 1 << t {
			powers[1<<t+m].Mul(&powers[m], &steps[t])
		}
	}
	var comb, scratch Comb
	for m := range comb {
		comb[m] = powers[m].C1
	}
	invertAll(comb[:], scratch[:]) // only 1 has a zero there
	for m := range comb {
		var numerator bls.E6
		comb[m].Mul(&comb[m], numerator.SetOne().Add(&numerator, &powers[m].C0))
	}
	return &comb
}

// An Exponent is a secret, written out for combs: five bits for each column of each part.
type Exponent [spacing][4]uint8

// signOffset is the exponent whose digits are all +1.
var signOffset = sync.OnceValues(func() (offset, half circl.Scalar) {
	sum, ones := new(big.Int), new(big.Int).Lsh(big.NewInt(1), teeth*spacing)
	ones.Sub(ones, big.NewInt(1))
	for range 4 {
		sum.Mul(sum, new(big.Int).SetUint64(seed)).Add(sum, ones)
	}
	offset.SetBytes(sum.Mod(sum, fr.Modulus()).Bytes())
	half.SetUint64(2)
	half.Inv(&half)
	return offset, half
})

// NewExponent recodes e in constant time: the bits b of (e + signOffset)/2 stand for the digits 2b − 1.
func NewExponent(e *circl.Scalar) *Exponent {
	shifted, half := signOffset()
	shifted.Add(&shifted, e)
	shifted.Mul(&shifted, &half)
	encoded, _ := shifted.MarshalBinary() // it cannot fail
	defer clear(encoded)
	columns := new(Exponent)
	for j, part := range InBaseSeed([32]byte(encoded)) {
		for bit := range 64 {
			columns[bit%spacing][j] |= uint8(part>>bit&1) << (bit / spacing)
		}
	}
	return columns
}

// SeedFactors at [j] raises a compressed element to seed^j, coefficient by coefficient, after j conjugations.
var SeedFactors = sync.OnceValue(func() (factors [4][3]bls.E2) {
	for j := range factors {
		ofW := frobeniusGain(1, j)
		if j%2 == 1 {
			ofW.Neg(&ofW)
		}
		for k := range factors[j] {
			gain := frobeniusGain(2*k, j)
			factors[j][k].Div(&gain, &ofW)
		}
	}
	return factors
})

// Raise sets z[i] to the power e of combs[i]'s element. It runs the same steps and reads the same memory for every e.
func (e *Exponent) Raise(z []bls.GT, combs []*Comb) {
	factors := SeedFactors()
	for i := range z {
		f := z[i].SetOne() // up to a factor in Fp6, which overConjugate cancels
		for column := spacing - 1; column >= 0; column-- {
			if column < spacing-1 {
				f.Square(f)
			}
			for j, signs := range e[column] {
				var g, low, high bls.E6
				combs[i].pick(&g, signs)
				for k, c := range [3]*bls.E2{&g.B0, &g.B1, &g.B2} {
					if j%2 == 1 {
						c.Conjugate(c)
					}
					if j > 0 {
						c.Mul(c, &factors[j][k])
					}
				}
				low.Mul(&f.C0, &g).Add(&low, high.MulByNonResidue(&f.C1))
				f.C1.Mul(&f.C1, &g).Add(&f.C1, &f.C0)
				f.C0 = low
			}
		}
	}
	var blind bls.E6
	blind.MustSetRandom()
	overConjugate(z, &blind) // no factor g + w is zero, so no product is
}

// pick reads the whole comb. Where the top sign is minus, it takes the inverse of the opposite entry.
func (c *Comb) pick(g *bls.E6, signs uint8) {
	minus := signs>>(teeth-1) ^ 1
	index := (signs ^ -minus) % uint8(len(c))
	for m := range c {
		move(g, &c[m], subtle.ConstantTimeByteEq(index, uint8(m)))
	}
	var inverse bls.E6
	move(g, inverse.Sub(&inverse, g), int(minus))
}

// move copies if yes is 1, and takes as long if it is 0.
func move(to, from *bls.E6, yes int) {
	type words = [unsafe.Sizeof(bls.E6{}) / 8]uint64
	mask, out, in := -uint64(yes), (*words)(unsafe.Pointer(to)), (*words)(unsafe.Pointer(from))
	for w := range out {
		out[w] ^= (out[w] ^ in[w]) & mask
	}
}
