package crypto

import (
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"

	"github.com/maskledger/maskledger/internal/parallel"
)

// A standing grant splits the unlocking exponent μ/v, so that neither the provider nor all stewards have it:
//
//	w = b·μ/v,  w_j = f(j) for a random f of degree t−1 with f(0) = w    steward j, from 1, has w_j
//	b, and every W_j = g1^(w_j)                                          the provider has these
//	P_j = K1^(w_j)                                                       steward j answers a claim
//	K2  = (Π P_j^λ_j)^(1/b)                                              over any t answers, with Lagrange's λ_j

// MaxStewards is the most stewards that one grant is split between.
const MaxStewards = 16

// A Share is one steward's w_j.
type Share struct{ w circl.Scalar }

// A Combiner is the provider's part of a standing grant.
type Combiner struct {
	b           circl.Scalar
	threshold   int
	commitments []bls.G1Affine
}

// A Partial is a steward's P_j.
type Partial struct{ point bls.G2Affine }

// Format keeps the share out of logs.
func (Share) Format(f fmt.State, _ rune) { redact(f) }

// Format keeps the combiner out of logs.
func (Combiner) Format(f fmt.State, _ rune) { redact(f) }

// Format keeps the answer out of logs.
func (Partial) Format(f fmt.State, _ rune) { redact(f) }

var g1Generator = newFixedBase(circl.G1Generator)

// Split returns a share for each steward, any threshold of which unlock the record for the combiner's holder, in every epoch.
func (o OwnerKey) Split(threshold, stewards int) (Combiner, []Share, error) {
	if threshold < 2 || threshold > stewards || stewards > MaxStewards {
		return Combiner{}, nil, fmt.Errorf("no grant needs %d of %d stewards", threshold, stewards)
	}
	c := Combiner{b: randomScalar(), threshold: threshold}
	f := []circl.Scalar{*product(&c.b, product(&o.mu, inverse(&o.v)))}
	for len(f) < threshold {
		f = append(f, randomScalar())
	}
	shares := make([]Share, stewards)
	for at := range shares {
		w, j := &shares[at].w, scalarOf(at+1)
		for _, coefficient := range slices.Backward(f) {
			w.Add(product(w, j), &coefficient)
		}
		c.commitments = append(c.commitments, g1FromCIRCL(g1Generator.power(w)))
	}
	return c, shares, nil
}

func scalarOf(n int) *circl.Scalar {
	s := new(circl.Scalar)
	s.SetUint64(uint64(n))
	return s
}

// Answer returns P_j. Whoever can choose key learns its power, so take it from a peer that you trust.
func (s Share) Answer(key EncapsulatedKey) Partial {
	return Partial{batch.RaiseSecretly(key.point, &s.w)}
}

// Check reports whether the steward at this place, from 0, answered truly: e(g1, P_j) = e(W_j, K1).
func (c Combiner) Check(at int, key EncapsulatedKey, answer Partial) bool {
	return at >= 0 && at < len(c.commitments) && pairingsEqual(g1, answer.point, c.commitments[at], key.point)
}

// A Reply is an answer with what checks it.
type Reply struct {
	Combiner Combiner
	At       int
	Key      EncapsulatedKey
	Answer   Partial
}

// CheckAll is Check for each. It first tries all at once, with random ρ: e(g1, Π P^ρ) = Π e(W^ρ, K1).
func CheckAll(replies []Reply) []bool {
	good := make([]bool, len(replies))
	_ = parallel.Ranges(len(replies), 64, func(from, to int) error {
		together := to-from > 1 && allGood(replies[from:to])
		for i, r := range replies[from:to] {
			good[from+i] = together || r.Combiner.Check(r.At, r.Key, r.Answer)
		}
		return nil
	})
	return good
}

func allGood(replies []Reply) bool {
	rho := weights(len(replies), "replies", []byte(rand.Text()))
	answers, left, right := make([]bls.G2Affine, len(replies)), make([]bls.G1Affine, len(replies)+1), make([]bls.G2Affine, len(replies)+1)
	for i, r := range replies {
		if r.At < 0 || r.At >= len(r.Combiner.commitments) {
			return false
		}
		left[i].ScalarMultiplication(&r.Combiner.commitments[r.At], rho[i].BigInt(new(big.Int)))
		answers[i], right[i] = r.Answer.point, r.Key.point
	}
	left[len(replies)].Neg(&g1)
	_, err := right[len(replies)].MultiExp(answers, rho, ecc.MultiExpConfig{NbTasks: 1})
	must(err)
	equal, err := bls.PairingCheck(left, right)
	must(err)
	return equal
}

// Unlock returns K2 from checked answers, by their stewards' places, and whether there were enough.
func (c Combiner) Unlock(answers map[int]Partial) (UnlockedKey, bool) {
	if len(answers) < c.threshold {
		return UnlockedKey{}, false
	}
	places := slices.Sorted(maps.Keys(answers))[:c.threshold]
	// (n − 1)! times any λ is a small whole number, which is much cheaper to raise to.
	scale := new(big.Int).MulRange(1, int64(len(c.commitments)-1))
	var blinded bls.G2Jac // K1^(w·scale). The exponents are public, so gnark-crypto may raise to them
	for _, j := range places {
		lambda := new(big.Rat).SetInt(scale)
		for _, m := range places {
			if m != j {
				lambda.Mul(lambda, big.NewRat(int64(m+1), int64(m-j)))
			}
		}
		var term bls.G2Jac
		answer := answers[j]
		blinded.AddAssign(term.ScalarMultiplication(term.FromAffine(&answer.point), lambda.Num()))
	}
	var divisor circl.Scalar
	divisor.SetUint64(scale.Uint64())
	return UnlockedKey{batch.RaiseSecretly(*new(bls.G2Affine).FromJacobian(&blinded), inverse(product(&c.b, &divisor)))}, true
}

// Bytes returns w_j.
func (s Share) Bytes() []byte { return scalarBytes(&s.w) }

// ParseShare reverses Bytes.
func ParseShare(b []byte) (Share, error) {
	w, err := parseScalar(b)
	return Share{w}, err
}

// Bytes returns P_j.
func (p Partial) Bytes() []byte { return EncapsulatedKey(p).Bytes() }

// ParsePartial reverses Bytes.
func ParsePartial(b []byte) (Partial, error) {
	key, err := ParseEncapsulatedKey(b)
	return Partial(key), err
}

// Bytes returns b ‖ t ‖ every W_j, with t in one byte.
func (c Combiner) Bytes() []byte {
	out := append(scalarBytes(&c.b), byte(c.threshold))
	for _, commitment := range c.commitments {
		out = append(out, Shard{commitment}.Bytes()...)
	}
	return out
}

// ParseCombiner reverses Bytes.
func ParseCombiner(b []byte) (c Combiner, err error) {
	stewards := (len(b) - scalarSize - 1) / ShardSize
	if len(b) != scalarSize+1+stewards*ShardSize || stewards > MaxStewards || stewards < 2 || b[scalarSize] < 2 || int(b[scalarSize]) > stewards {
		return c, errors.New("a combiner is a scalar, a threshold of at least 2, and no fewer points than that")
	}
	if c.b, err = parseScalar(b[:scalarSize]); err != nil {
		return c, err
	}
	c.threshold, c.commitments = int(b[scalarSize]), make([]bls.G1Affine, stewards)
	for at := 0; at < stewards && err == nil; at++ {
		err = decodePoint(&c.commitments[at], b[scalarSize+1+at*ShardSize:][:ShardSize], ShardSize)
	}
	return c, err
}
