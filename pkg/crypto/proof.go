package crypto

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
)

// ErrBadProof means that shards or keys do not belong to the anchors given.
var ErrBadProof = errors.New("the pairing check failed")

// CheckShards verifies that shards are ε_first, ε_first+1, … of this epoch:
//
//	e(Π ε_i^ρ_i, T) = e(Π H(i)^ρ_i, g2)
func (a Anchors) CheckShards(first int, shards []Shard) error {
	rho := weights(len(shards), "shards", a.Bytes(), binary.BigEndian.AppendUint32(nil, uint32(first)), Join(shards))
	if !a.areShards(shards, func(i int) int { return first + i }, rho) {
		return fmt.Errorf("%w: shards %d to %d do not match the anchors", ErrBadProof, first, first+len(shards)-1)
	}
	return nil
}

// CheckControls is CheckShards for the shards of controls, whatever their indices.
func (a Anchors) CheckControls(controls []Control) error {
	var indices []byte
	shards := make([]Shard, len(controls))
	for i, control := range controls {
		indices, shards[i] = binary.BigEndian.AppendUint32(indices, uint32(control.Index)), control.Shard
	}
	if !a.areShards(shards, func(i int) int { return controls[i].Index }, weights(len(shards), "controls", a.Bytes(), indices, Join(shards))) {
		return fmt.Errorf("%w: a shard does not match the anchors", ErrBadProof)
	}
	return nil
}

func (a Anchors) areShards(shards []Shard, indexOf func(i int) int, rho []fr.Element) bool {
	if len(shards) == 0 {
		return true
	}
	given := parallel.Map(len(shards), func(i int) bls.G1Affine { return shards[i].point })
	bases := parallel.Map(len(shards), func(i int) bls.G1Affine { return basePoint(indexOf(i)) })
	var left, right bls.G1Affine
	_, errLeft := left.MultiExp(given, rho, ecc.MultiExpConfig{})
	_, errRight := right.MultiExp(bases, rho, ecc.MultiExpConfig{})
	must(errors.Join(errLeft, errRight))
	return pairingsEqual(left, a.t, right, g2)
}

// CheckKeys verifies that each successor is its key, rotated from this epoch to next:
//
//	e(S', Π K1'^ρ_i) = e(S, Π K1^ρ_i)
func (a Anchors) CheckKeys(next Anchors, keys, successors []EncapsulatedKey) error {
	if len(keys) != len(successors) {
		return fmt.Errorf("%w: %d keys have %d successors", ErrBadProof, len(keys), len(successors))
	}
	if len(keys) == 0 {
		return nil
	}
	rho := weights(len(keys), "keys", a.Bytes(), next.Bytes(), Join(keys), Join(successors))
	if !pairingsEqual(next.s, combineKeys(successors, rho), a.s, combineKeys(keys, rho)) {
		return fmt.Errorf("%w: a key was not rotated by the anchors' ratio", ErrBadProof)
	}
	return nil
}

// CheckStoredKeys is CheckKeys for concatenated encodings, where the keys were proved when they were stored.
// The hints are the keys' and the successors' own, concatenated too. Missing or wrong ones cost time, and change no result.
func (a Anchors) CheckStoredKeys(next Anchors, stored, successors, storedHints, successorHints []byte) error {
	if len(stored) == len(successors) && worthSumming(stored, storedHints) {
		// One set of sums both places the successors in G2 and stands for them in the pairing.
		seed := transcript("key sums", a.Bytes(), next.Bytes(), stored, successors)
		if before, after := onTwist(stored, storedHints), onTwist(successors, successorHints); before != nil && after != nil {
			if sums := batch.Sum(after, seed); sums.InG2() && pairingsEqual(next.s, sums.Total(), a.s, batch.Sum(before, seed).Total()) {
				return nil
			}
		}
	}
	// A refusal always comes from here, so every processor words it alike.
	keys, errKeys := ParseEncapsulatedKeys(stored)
	rotated, errRotated := ParseEncapsulatedKeys(successors)
	if err := errors.Join(errKeys, errRotated); err != nil {
		return err
	}
	return a.CheckKeys(next, keys, rotated)
}

func combineKeys(keys []EncapsulatedKey, rho []fr.Element) (sum bls.G2Affine) {
	_, err := sum.MultiExp(pointsOf(keys), rho, ecc.MultiExpConfig{})
	must(err)
	return sum
}

func transcript(label string, inputs ...[]byte) [sha256.Size]byte {
	hash := sha256.New()
	hash.Write([]byte(domain + "weights/" + label))
	for _, input := range inputs {
		hash.Write(input)
	}
	return [sha256.Size]byte(hash.Sum(nil))
}

// weights derives 128-bit ρ_i from everything that the prover chose. Errors
// then cancel with probability 2^-128 a try, and all endorsers agree.
func weights(count int, label string, inputs ...[]byte) []fr.Element {
	seed := transcript(label, inputs...)
	rho := make([]fr.Element, count)
	for i := range rho {
		sum := sha256.Sum256(binary.BigEndian.AppendUint32(seed[:], uint32(i)))
		rho[i].SetBytes(sum[:16])
	}
	return rho
}

// pairingsEqual reports whether e(a, b) = e(c, d).
func pairingsEqual(a bls.G1Affine, b bls.G2Affine, c bls.G1Affine, d bls.G2Affine) bool {
	c.Neg(&c)
	equal, err := bls.PairingCheck([]bls.G1Affine{a, c}, []bls.G2Affine{b, d})
	must(err)
	return equal
}
