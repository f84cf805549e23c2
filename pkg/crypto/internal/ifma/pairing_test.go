//go:build amd64 && !purego

package ifma

import (
	"bytes"
	"flag"
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
)

var pairings = flag.Int("pairings", 256, "how many random pairings to compare with gnark-crypto")

func TestKnownAnswerIsGnarks(t *testing.T) {
	g1s, g2s := selfTestPoints()
	var z [Lanes]bls.GT
	for i := range z {
		z[i], _ = bls.Pair(g1s[i:i+1], g2s[i:i+1])
	}
	if got := fingerprint(z[:]); got != knownAnswer {
		t.Fatalf("gnark-crypto gives %s", got)
	}
	if needIFMA(t); !Available() {
		t.Fatal("the kernel fails its known-answer check")
	}
}

// comparePairings pairs count random points, and checks the first against CIRCL too.
func comparePairings(source *rand.ChaCha8, count int, fixed bool) error {
	scalar := func() *big.Int {
		b := make([]byte, 31)
		_, _ = source.Read(b)
		return new(big.Int).SetBytes(append(b, 1))
	}
	g1s, g2s, got := make([]bls.G1Affine, count), make([]bls.G2Affine, count), make([]bls.GT, count)
	for i := range count {
		g1s[i].ScalarMultiplicationBase(scalar())
		if g2s[i] = g2s[0]; i == 0 || !fixed {
			g2s[i].ScalarMultiplicationBase(scalar())
		}
	}
	var lines Lines
	if fixed {
		lines.Set(g2s[:1])
	} else {
		lines.Set(g2s)
	}
	lines.Pair(got, g1s)
	for i := range count {
		if want, _ := bls.Pair(g1s[i:i+1], g2s[i:i+1]); got[i] != want {
			return fmt.Errorf("lane %d of %d differs from gnark-crypto for %v and %v", i, count, &g1s[i], &g2s[i])
		}
	}
	var a circl.G1
	var b circl.G2
	rawA, rawB, ours := g1s[0].RawBytes(), g2s[0].RawBytes(), got[0].Bytes()
	if a.SetBytes(rawA[:]) != nil || b.SetBytes(rawB[:]) != nil {
		return fmt.Errorf("CIRCL refuses %v or %v", &g1s[0], &g2s[0])
	}
	if theirs, _ := circl.Pair(&a, &b).MarshalBinary(); !bytes.Equal(theirs, ours[:]) {
		return fmt.Errorf("the kernel differs from CIRCL for %v and %v", &g1s[0], &g2s[0])
	}
	return nil
}

func TestRandomPairings(t *testing.T) {
	needIFMA(t)
	err := parallel.Each(*pairings/Lanes, func(i int) error {
		return comparePairings(rand.NewChaCha8([32]byte{byte(i), byte(i >> 8), byte(i >> 16)}), Lanes, i%2 == 0)
	})
	if err != nil {
		t.Fatal(err)
	}
}

func FuzzPairing(f *testing.F) {
	needIFMA(f)
	for count := range uint8(Lanes) {
		f.Add([]byte{count}, count, count%2 == 0)
	}
	f.Fuzz(func(t *testing.T, entropy []byte, count uint8, fixed bool) {
		var key [32]byte
		copy(key[:], entropy)
		if err := comparePairings(rand.NewChaCha8(key), int(count%Lanes)+1, fixed); err != nil {
			t.Fatal(err)
		}
	})
}

// Each function gets inputs as heavy as its comment allows, and must give what that comment promises.
func TestTowerAtItsStatedWeights(t *testing.T) {
	needIFMA(t)
	next := rand.NewPCG(3, 4).Uint64
	for _, c := range []struct {
		name    string
		in, out int64
		ours    func(z, y *fp12)
		theirs  func(z, y *bls.GT)
	}{
		{"mul", 128, 21, func(z, y *fp12) { z.mul(z, y) }, func(z, y *bls.GT) { z.Mul(z, y) }},
		{"square", 85, 28, func(z, _ *fp12) { z.square() }, func(z, _ *bls.GT) { z.Square(z) }},
		{"invert", 128, 7, func(z, _ *fp12) { z.invert(z) }, func(z, _ *bls.GT) { z.Inverse(z) }},
		{"frobenius", 512, 1, func(z, _ *fp12) { z.frobenius(z) }, func(z, _ *bls.GT) { z.Frobenius(z) }},
		{"cyclotomicSquare", 256, 2, func(z, _ *fp12) { z.cyclotomicSquare(new([5]fp2)) }, func(z, _ *bls.GT) { z.CyclotomicSquare(z) }},
		{"finalExponentiation", 128, 21, func(z, _ *fp12) { z.finalExponentiation() }, func(z, _ *bls.GT) { *z = bls.FinalExponentiation(z) }},
	} {
		var z, y fp12
		var want, other, got [Lanes]bls.GT
		for k := range 6 {
			z[k/3][k%3], y[k/3][k%3] = fp2{heavy(next, c.in), heavy(next, c.in)}, fp2{heavy(next, c.in), heavy(next, c.in)}
		}
		z.store(want[:])
		y.store(other[:])
		c.ours(&z, &y)
		z.store(got[:])
		for lane := range Lanes {
			if c.theirs(&want[lane], &other[lane]); got[lane] != want[lane] {
				t.Errorf("%s differs in lane %d", c.name, lane)
			}
		}
		for k := range 6 {
			if part := z[k/3][k%3]; !part.re.within(c.out) || !part.im.within(c.out) {
				t.Errorf("%s gives more than weight %d", c.name, c.out)
			}
		}
	}
}
