//go:build amd64 && !purego

package ifma

import (
	"flag"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/maskledger/maskledger/internal/parallel"
)

var lifts = flag.Int("lifts", 512, "how many random points to lift")

func randomNumber(source *rand.ChaCha8, size int) *big.Int {
	b := make([]byte, size)
	_, _ = source.Read(b)
	return new(big.Int).SetBytes(b)
}

func randomG2(source *rand.ChaCha8) (q bls.G2Affine) {
	return *q.ScalarMultiplicationBase(randomNumber(source, 31))
}

// randomX returns a point with a random X, and its Y if it has one. It is all but surely outside G2.
func randomX(source *rand.ChaCha8) (q bls.G2Affine, onTwist bool) {
	q.X.A0.SetBigInt(randomNumber(source, 64))
	q.X.A1.SetBigInt(randomNumber(source, 64))
	var square bls.E2
	square.Square(&q.X).Mul(&square, &q.X).Add(&square, &twistB)
	q.Y.Sqrt(&square)
	return q, square.Legendre() == 1
}

// multiply doubles and adds. gnark-crypto's own way is right only within G2.
func multiply(q bls.G2Affine, k *big.Int) (product bls.G2Affine) {
	var sum bls.G2Jac
	sum.FromAffine(&product)
	for bit := k.BitLen() - 1; bit >= 0; bit-- {
		if sum.DoubleAssign(); k.Bit(bit) == 1 {
			sum.AddMixed(&q)
		}
	}
	return *product.FromJacobian(&sum)
}

func lifted(points []bls.G2Affine) ([]bls.G2Affine, bool) {
	bare := make([]bls.G2Affine, len(points))
	for i := range points {
		bare[i].X = points[i].X
	}
	return bare, Lift(bare)
}

func TestLiftAgreesWithGnark(t *testing.T) {
	needIFMA(t)
	err := parallel.Each(*lifts/Lanes, func(round int) error {
		source, points := rand.NewChaCha8([32]byte{byte(round), byte(round >> 8), byte(round >> 16), 1}), make([]bls.G2Affine, Lanes)
		for i := range points {
			points[i] = randomG2(source)
		}
		for _, count := range []int{Lanes, 1 + round%Lanes} {
			got, ok := lifted(points[:count])
			if !ok || !slices.EqualFunc(got, points[:count], func(a, b bls.G2Affine) bool { return a == b || *a.Neg(&a) == b }) {
				return fmt.Errorf("wrong for %v", points[:count])
			}
		}
		points[round%Lanes], _ = randomX(source)
		if _, ok := lifted(points); ok {
			return fmt.Errorf("it accepts %v", &points[round%Lanes])
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestLiftRefusesSmallOrders(t *testing.T) {
	needIFMA(t)
	// The twist has r times (x⁸ − 4x⁷ + 5x⁶ − 4x⁴ + 6x³ − 4x² − 4x + 13)/9 points.
	order, x := new(big.Int), new(big.Int).Neg(new(big.Int).SetUint64(seed))
	for _, coefficient := range []int64{1, -4, 5, 0, -4, 6, -4, -4, 13} {
		order.Mul(order, x).Add(order, big.NewInt(coefficient))
	}
	order.Div(order, big.NewInt(9)).Mul(order, fr.Modulus())
	source := rand.NewChaCha8([32]byte{2})
	for _, small := range []int64{13, 23, 2713, 11953, 262069} {
		rest, prime := new(big.Int).Set(order), big.NewInt(small)
		for new(big.Int).Mod(rest, prime).Sign() == 0 {
			rest.Div(rest, prime)
		}
		var torsion, mixed bls.G2Affine
		for torsion.IsInfinity() {
			if q, onTwist := randomX(source); onTwist {
				torsion = multiply(q, rest)
			}
		}
		if killed := multiply(torsion, prime); !killed.IsInfinity() {
			t.Fatalf("the point is not of order %d", small)
		}
		good := randomG2(source)
		for _, bad := range []bls.G2Affine{torsion, *mixed.Add(&good, &torsion)} {
			for lane := range Lanes {
				points := slices.Repeat([]bls.G2Affine{good}, Lanes)
				points[lane] = bad
				if got, ok := lifted(points); ok || !got[lane].IsOnCurve() {
					t.Fatalf("order %d in lane %d: accepted is %t", small, lane, ok)
				}
			}
		}
	}
}

func TestRootAtItsStatedWeight(t *testing.T) {
	needIFMA(t)
	next := rand.NewPCG(5, 6).Uint64
	for range 16 {
		z := fp2{heavy(next, 256), heavy(next, 256)}
		squares := z.store()
		z.rootOrTimesU()
		for lane, root := range z.store() {
			var negative bls.E2
			root.Square(&root)
			if squares[lane].Legendre() == 1 && root != squares[lane] && *negative.Neg(&root) != squares[lane] {
				t.Fatalf("no root of %v", &squares[lane])
			}
		}
		if !z.re.within(1) || !z.im.within(1) {
			t.Fatal("it gives more than weight 1")
		}
	}
	if _, ok := lifted([]bls.G2Affine{{}, {X: bls.E2{A0: fp.One()}}}); ok {
		t.Fatal("it accepts an X of 0 or 1")
	}
}
