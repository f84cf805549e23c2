//go:build amd64 && !purego

package ifma

import (
	"flag"
	"math/big"
	"math/rand/v2"
	"testing"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
)

var powers = flag.Int("powers", 20, "how many random exponents to try")

// exponents has the edges of base seed, and random ones.
func exponents(t *testing.T, source *rand.ChaCha8) []*big.Int {
	if !Available() {
		t.Skip("this processor has no IFMA")
	}
	x := new(big.Int).SetUint64(seed)
	all := []*big.Int{big.NewInt(1), big.NewInt(2), big.NewInt(7), new(big.Int).Sub(fr.Modulus(), big.NewInt(1))}
	for power := range int64(3) {
		edge := new(big.Int).Exp(x, big.NewInt(power+1), nil)
		all = append(all, edge, new(big.Int).Sub(edge, big.NewInt(1)))
	}
	for range *powers {
		all = append(all, new(big.Int).Mod(randomNumber(source, 40), fr.Modulus()))
	}
	return all
}

func TestRaiseG2AgreesWithGnark(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	for at, exponent := range exponents(t, source) {
		points := make([]bls.G2Affine, 1+at%(2*Lanes+1))
		for i := range points {
			points[i] = randomG2(source)
		}
		for i, got := range RaiseG2(points, exponent) {
			if want := new(bls.G2Affine).ScalarMultiplication(&points[i], exponent); !got.Equal(want) {
				t.Fatalf("point %d to the power %v", i, exponent)
			}
		}
	}
}

func TestACombAgreesWithGnark(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	all := append(exponents(t, source), new(big.Int))
	var bases [Lanes]bls.GT
	var combs [Lanes]*batch.Comb
	p, q := selfTestPoints()
	for lane := range Lanes {
		bases[lane], _ = bls.Pair(p[lane:lane+1], q[lane:lane+1])
		combs[lane] = batch.NewComb(&bases[lane])
	}
	comb := NewComb(combs)
	for at, exponent := range all {
		var scalar circl.Scalar
		scalar.SetBytes(exponent.Bytes())
		z := make([]bls.GT, 1+at%Lanes)
		comb.Raise(z, batch.NewExponent(&scalar))
		for lane := range z {
			if !z[lane].Equal(new(bls.GT).Exp(bases[lane], exponent)) {
				t.Fatalf("lane %d to the power %v", lane, exponent)
			}
		}
	}
}

func TestLinesAreSetOnlyForG2(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	exponents(t, source)
	_, points := selfTestPoints()
	plain, checked := new(Lines), new(Lines)
	plain.Set(points[:])
	if !checked.SetIfInG2(points[:]) || *plain != *checked {
		t.Fatal("the lines differ")
	}
	for lane := range Lanes {
		some := points
		some[lane].X = bls.E2{A0: fp.NewElement(2)}
		if !LiftToTwist(some[:]) || checked.SetIfInG2(some[:]) {
			t.Fatalf("a point outside G2 in lane %d", lane)
		}
	}
}
