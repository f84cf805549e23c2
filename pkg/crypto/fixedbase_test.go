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
	for shift := uint(0); shift < 252; shift += 4 { // one digit alone, and all below it at their highest
		power := new(big.Int).Lsh(big.NewInt(2), shift)
		exponents = append(exponents, power, new(big.Int).Sub(power, big.NewInt(1)), new(big.Int).Sub(fr.Modulus(), power))
	}
	var base, want bls.G2Affine
	table := newFixedBase(*base.ScalarMultiplicationBase(big.NewInt(4711)))
	for _, exponent := range exponents {
		var scalar circl.Scalar
		scalar.SetBytes(exponent.Bytes())
		if table.power(&scalar) != *want.ScalarMultiplication(&base, exponent) {
			t.Fatalf("wrong power for %x", exponent)
		}
	}
}
