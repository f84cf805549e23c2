package batch

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/maskledger/maskledger/internal/lists"
)

var _, _, g1, g2 = bls.Generators()

// exponents has the edges of the group's order, of base seed and of the signed digits, and some random ones.
func exponents() (all []*big.Int) {
	x, r := new(big.Int).SetUint64(seed), fr.Modulus()
	offset, _ := signOffset()
	encoded, _ := offset.MarshalBinary()
	edges := []*big.Int{new(big.Int), big.NewInt(16), new(big.Int).Rsh(r, 1), new(big.Int).SetBytes(encoded), new(big.Int).Neg(new(big.Int).SetBytes(encoded))}
	for j := range int64(4) {
		edges = append(edges, new(big.Int).Exp(x, big.NewInt(j+1), r), new(big.Int).Lsh(big.NewInt(1), uint(64*j+62)))
	}
	for _, edge := range edges {
		for delta := range int64(3) {
			all = append(all, new(big.Int).Mod(new(big.Int).Add(edge, big.NewInt(delta-1)), r))
		}
	}
	random := rand.NewChaCha8([32]byte{17})
	for range 12 {
		var b [40]byte
		_, _ = random.Read(b[:])
		all = append(all, new(big.Int).Mod(new(big.Int).SetBytes(b[:]), r))
	}
	return all
}

func scalar(e *big.Int) *circl.Scalar {
	s := new(circl.Scalar)
	s.SetBytes(e.Bytes())
	return s
}

func sameAsCIRCL(z *bls.GT, other *circl.Gt) bool {
	ours := z.Bytes()
	theirs, _ := other.MarshalBinary()
	return slices.Equal(ours[:], theirs)
}

func TestPowersInGT(t *testing.T) {
	base, _ := bls.Pair([]bls.G1Affine{g1}, []bls.G2Affine{g2})
	bases := []bls.GT{base, *new(bls.GT).Square(&base)}
	combs, other := []*Comb{NewComb(&bases[0]), NewComb(&bases[1])}, circl.Pair(circl.G1Generator(), circl.G2Generator())
	for _, e := range exponents() {
		z := make([]bls.GT, len(bases))
		NewExponent(scalar(e)).Raise(z, combs)
		var power circl.Gt
		power.Exp(other, scalar(e))
		if !z[1].Equal(new(bls.GT).Exp(bases[1], e)) || !sameAsCIRCL(&z[0], &power) {
			t.Errorf("the power %x differs", e)
		}
	}
}

func TestPairings(t *testing.T) {
	all := slices.DeleteFunc(exponents(), func(e *big.Int) bool { return e.Sign() == 0 })
	for i, e := range all {
		var q bls.G2Affine
		var p circl.G1
		var q2 circl.G2
		points, z := make([]bls.G1Affine, 1+i%3), make([]bls.GT, 1+i%3)
		for j := range points {
			points[j].ScalarMultiplication(&g1, all[(7*i+j)%len(all)])
		}
		NewLoop(q.ScalarMultiplication(&g2, e)).Pair(z, points)
		for j := range z {
			if want, _ := bls.Pair(points[j:j+1], []bls.G2Affine{q}); !want.Equal(&z[j]) {
				t.Errorf("pairing %d with g2^%x differs from gnark-crypto's", j, e)
			}
		}
		p.ScalarMult(scalar(all[7*i%len(all)]), circl.G1Generator())
		q2.ScalarMult(scalar(e), circl.G2Generator())
		if !sameAsCIRCL(&z[0], circl.Pair(&p, &q2)) {
			t.Errorf("the pairing with g2^%x differs from CIRCL's", e)
		}
	}
}

func TestPairingsOfManyKeys(t *testing.T) {
	all := slices.DeleteFunc(exponents(), func(e *big.Int) bool { return e.Sign() == 0 })
	p, q, z := make([]bls.G1Affine, len(all)), make([]bls.G2Affine, len(all)), make([]bls.GT, len(all))
	for i, e := range all {
		p[i].ScalarMultiplication(&g1, all[7*i%len(all)])
		q[i].ScalarMultiplication(&g2, e)
	}
	if !Pair(z, p, q) {
		t.Fatal("points of G2 are refused")
	}
	for i, e := range all {
		var p2 circl.G1
		var q2 circl.G2
		p2.ScalarMult(scalar(all[7*i%len(all)]), circl.G1Generator())
		q2.ScalarMult(scalar(e), circl.G2Generator())
		if want, _ := bls.Pair(p[i:i+1], q[i:i+1]); !want.Equal(&z[i]) || !sameAsCIRCL(&z[i], circl.Pair(&p2, &q2)) {
			t.Errorf("the pairing with g2^%x differs", e)
		}
	}
}

func TestPairingFindsAPointOutsideG2(t *testing.T) {
	small := ofOrder13(t)
	outside := []bls.G2Affine{small, *new(bls.G2Affine).Add(&g2, &small)}
	for x := range uint64(40) {
		point := bls.G2Affine{X: bls.E2{A0: fp.NewElement(x), A1: fp.NewElement(x % 3)}}
		var square bls.E2
		square.Square(&point.X).Mul(&square, &point.X).Add(&square, &twistB)
		if lifted := Lift(&point); lifted != (square.Legendre() == 1) || (lifted && !point.IsOnCurve()) {
			t.Errorf("the point with X = %v is lifted wrongly", &point.X)
		} else if lifted {
			outside = append(outside, point)
		}
	}
	for i, point := range outside {
		q := []bls.G2Affine{g2, g2, g2}
		if q[i%3] = point; Pair(make([]bls.GT, 3), []bls.G1Affine{g1, g1, g1}, q) {
			t.Errorf("point %d went unseen", i)
		}
	}
}

func TestADegenerateValueSpoilsNoOther(t *testing.T) {
	miller, _ := bls.MillerLoop([]bls.G1Affine{g1}, []bls.G2Affine{g2})
	z := []bls.GT{miller, *new(bls.GT).SetOne()}
	FinalExponentiation(z)
	if want := bls.FinalExponentiation(&miller); !z[0].Equal(&want) || !z[1].IsOne() {
		t.Error("a 1 in the batch changes a result")
	}
}

func TestPowersInG2(t *testing.T) {
	points := []bls.G2Affine{g2, *new(bls.G2Affine).Neg(&g2), *new(bls.G2Affine).ScalarMultiplication(&g2, big.NewInt(77))}
	for _, e := range exponents() {
		powers := RaiseG2(points, e)
		for i := range points {
			if !powers[i].Equal(new(bls.G2Affine).ScalarMultiplication(&points[i], e)) {
				t.Errorf("point %d to the power %x differs from gnark-crypto's", i, e)
			}
		}
		var other circl.G2
		other.ScalarMult(scalar(e), circl.G2Generator())
		if ours := powers[0].Bytes(); !slices.Equal(ours[:], other.BytesCompressed()) {
			t.Errorf("the power %x differs from CIRCL's", e)
		}
	}
}

// ofOrder13 is the point outside G2 that a random sum is likeliest to miss.
func ofOrder13(t *testing.T) bls.G2Affine {
	cofactor, _ := new(big.Int).SetString("5d543a95414e7f1091d50792876a202cd91de4547085abaa68a205b2e5a7ddfa628f1cb4d9e82ef21537e293a6691ae1616ec6e786f0c70cf1c38e31c7238e5", 16)
	for prime := int64(2); prime < radix; prime++ {
		if new(big.Int).Mod(cofactor, big.NewInt(prime)).Sign() == 0 {
			t.Fatalf("%d divides the cofactor", prime)
		}
	}
	times := func(p bls.G2Affine, n *big.Int) bls.G2Affine { // gnark-crypto's own holds only in G2
		var sum bls.G2Jac
		for bit := n.BitLen() - 1; bit >= 0; bit-- {
			if sum.DoubleAssign(); n.Bit(bit) == 1 {
				sum.AddMixed(&p)
			}
		}
		return *p.FromJacobian(&sum)
	}
	p := bls.G2Affine{X: bls.E2{A0: fp.NewElement(2)}}
	p.Y.Square(&p.X).Mul(&p.Y, &p.X).Add(&p.Y, &twistB)
	p.Y.Sqrt(new(bls.E2).Set(&p.Y))
	p = times(p, cofactor.Div(cofactor, big.NewInt(radix*radix)).Mul(cofactor, fr.Modulus()))
	if again := times(p, big.NewInt(radix)); p.IsInfinity() || !again.IsInfinity() {
		t.Fatal("the point's order is not 13")
	}
	return p
}

func TestSumsFindAPointOutsideG2(t *testing.T) {
	small, points := ofOrder13(t), slices.Repeat([]bls.G2Affine{g2}, 20)
	if !Sum(points, [32]byte{}).InG2() {
		t.Fatal("points of G2 are refused")
	}
	points[3].Add(&points[3], &small)
	points[4].Sub(&points[4], &small) // the two cancel where their weights agree
	missed := 0
	for s := range 8 {
		sums := Sum(points, [32]byte{1: byte(s)})
		if sums.InG2() {
			t.Error("a point of order 13 went unseen")
		}
		for i := range sums {
			if sums[i].IsInSubGroup() {
				missed++
			}
		}
	}
	if expected := 8 * sumCount / radix; missed < expected/2 || missed > 2*expected {
		t.Errorf("%d single sums missed it, where about %d should", missed, expected)
	}
}

func TestTheTotalHasTheWeightsOfTheSums(t *testing.T) {
	sums, weight := Sum([]bls.G2Affine{g2}, [32]byte{2}), new(big.Int)
	for i := range sums {
		weight.Mul(weight, big.NewInt(radix))
		for digit := int64(-radix / 2); digit <= radix/2; digit++ {
			if new(bls.G2Affine).FromJacobian(&sums[i]).Equal(new(bls.G2Affine).ScalarMultiplication(&g2, big.NewInt(digit))) {
				weight.Add(weight, big.NewInt(digit))
			}
		}
	}
	if total := sums.Total(); weight.BitLen() < 120 || !total.Equal(new(bls.G2Affine).ScalarMultiplication(&g2, weight)) {
		t.Errorf("the total does not have the weight %x", weight)
	}
}

func TestShorteningKeepsEachSum(t *testing.T) {
	termOf := func(n int) term {
		return term{new(bls.G2Affine).ScalarMultiplication(&g2, big.NewInt(int64(max(n, -n)))), n < 0}
	}
	total := func(terms []term) (sum bls.G2Affine) {
		for _, point := range lists.Map(terms, term.value) {
			sum.Add(&sum, &point)
		}
		return sum
	}
	for _, c := range []struct {
		special []int
		longest int
	}{{[]int{3}, 4}, {[]int{2, 3, 4, 9}, 8}, {[]int{2, 3, 4, -9}, 8}} { // the last two make the formula stick
		buckets := [][]term{lists.Map(c.special, termOf), nil}
		for n := range 8 {
			buckets = append(buckets, lists.Map([]int{1000, -300, 100, 30, -10, 2, 1, 5000}[:n+1], termOf))
		}
		shorter := shorten(buckets)
		for i := range buckets {
			if total(shorter[i]) != total(buckets[i]) {
				t.Errorf("beside %v, bucket %d has the wrong sum", c.special, i)
			}
		}
		if longest := len(shorter[len(shorter)-1]); longest != c.longest {
			t.Errorf("beside %v, the longest bucket keeps %d terms", c.special, longest)
		}
	}
}

func TestSecretPowersInG2(t *testing.T) {
	base, other := *new(bls.G2Affine).ScalarMultiplication(&g2, big.NewInt(7)), new(circl.G2)
	other.ScalarMult(scalar(big.NewInt(7)), circl.G2Generator())
	for _, e := range exponents() {
		var theirs circl.G2
		theirs.ScalarMult(scalar(e), other)
		ours := RaiseSecretly(base, scalar(e))
		if encoded := ours.Bytes(); !ours.Equal(new(bls.G2Affine).ScalarMultiplication(&base, e)) || !slices.Equal(encoded[:], theirs.BytesCompressed()) {
			t.Fatalf("the power %v is wrong", e)
		}
	}
}
