package crypto

import (
	"math/big"
	"math/rand/v2"
	"testing"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

func TestTablePowersAgreeWithGnark(t *testing.T) {
	random, wide := rand.NewChaCha8([32]byte{7}), make([]byte, 48)
	var exponents []*big.Int
	for range 64 {
		_, _ = random.Read(wide)
		exponents = append(exponents, new(big.Int).Mod(new(big.Int).SetBytes(wide), fr.Modulus()))
	}
	for shift := range uint(254) { // one bit alone, and carries through all that are below it
		power := new(big.Int).Lsh(big.NewInt(2), shift)
		exponents = append(exponents, power, new(big.Int).Sub(power, big.NewInt(1)), new(big.Int).Sub(fr.Modulus(), power))
	}
	for digit := int64(1); digit < 64; digit++ { // each column of the table, in every row
		repeated := new(big.Int)
		for range digitCount - 1 {
			repeated.Lsh(repeated, digitBits).Add(repeated, big.NewInt(digit))
		}
		exponents = append(exponents, repeated)
	}
	var base, want2 bls.G2Affine
	var want1 bls.G1Affine
	table, first := newFixedG2(*base.ScalarMultiplicationBase(big.NewInt(4711))), basePoint(0)
	for _, exponent := range exponents {
		var scalar circl.Scalar
		scalar.SetBytes(exponent.Bytes())
		if g2FromCIRCL(table.power(&scalar)) != *want2.ScalarMultiplication(&base, exponent) {
			t.Fatalf("wrong power in G2 for %x", exponent)
		}
		if g1FromCIRCL(firstBase.power(&scalar)) != *want1.ScalarMultiplication(&first, exponent) {
			t.Fatalf("wrong power in G1 for %x", exponent)
		}
	}
}
