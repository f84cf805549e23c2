package crypto

import (
	"fmt"
	"math/big"
	"sync/atomic"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
	"github.com/maskledger/maskledger/pkg/crypto/internal/ifma"
)

// Anchors are S = g1^s and T = g2^(1/s): they commit to an epoch's time-key
// without revealing it. Make them with Origin, ParseAnchors or Ratio.Anchors.
type Anchors struct {
	s bls.G1Affine
	t bls.G2Affine
	// secretBase is T again, for owners' secret exponents.
	secretBase *fixedG2
}

func newAnchors(s bls.G1Affine, t bls.G2Affine) Anchors {
	return Anchors{s, t, newFixedG2(t)}
}

// Origin returns the anchors of time-key 1, which a pool's first epoch rotates from.
func Origin() Anchors { return newAnchors(g1, g2) }

// OriginShards returns H(0) … H(count-1), the shards of time-key 1.
func OriginShards(count int) []Shard {
	return parallel.Map(count, func(i int) Shard { return Shard{basePoint(i)} })
}

type checkedAnchors struct {
	encoded string
	s       bls.G1Affine
	t       bls.G2Affine
}

// lastAnchors spares two pairings in every call that names an epoch. It changes no result.
var lastAnchors [256]atomic.Pointer[checkedAnchors]

// ParseAnchors decodes S ‖ T and checks that e(S, T) = e(g1, g2).
func ParseAnchors(b []byte) (Anchors, error) {
	if len(b) != AnchorsSize {
		return Anchors{}, fmt.Errorf("%w: anchors of %d bytes, want %d", ErrBadPoint, len(b), AnchorsSize)
	}
	slot := &lastAnchors[b[AnchorsSize-1]]
	if last := slot.Load(); last != nil && last.encoded == string(b) {
		return newAnchors(last.s, last.t), nil
	}
	var s bls.G1Affine
	var t bls.G2Affine
	if err := decodePoint(&s, b[:ShardSize], ShardSize); err != nil {
		return Anchors{}, fmt.Errorf("anchor S: %w", err)
	}
	if err := decodePoint(&t, b[ShardSize:], KeySize); err != nil {
		return Anchors{}, fmt.Errorf("anchor T: %w", err)
	}
	if !pairingsEqual(s, t, g1, g2) {
		return Anchors{}, fmt.Errorf("%w: the anchors have different time-keys", ErrBadProof)
	}
	slot.Store(&checkedAnchors{string(b), s, t})
	return newAnchors(s, t), nil
}

// Bytes returns S ‖ T.
func (a Anchors) Bytes() []byte {
	s, t := a.s.Bytes(), a.t.Bytes()
	return append(s[:], t[:]...)
}

// A Ratio is the quotient of two consecutive time-keys. Whoever keeps it can
// carry grants across that rotation, so it has no encoding.
type Ratio struct{ r, inverse *big.Int }

// NewRatio returns a random ratio.
func NewRatio() Ratio { return ratioOf(randomScalar()) }

func ratioOf(r circl.Scalar) Ratio {
	return Ratio{new(big.Int).SetBytes(scalarBytes(&r)), new(big.Int).SetBytes(scalarBytes(inverse(&r)))}
}

// Format keeps the ratio out of logs.
func (Ratio) Format(f fmt.State, _ rune) { redact(f) }

// Forget overwrites the ratio. Copies that the runtime made are beyond its reach.
func (r Ratio) Forget() {
	clear(r.r.Bits())
	clear(r.inverse.Bits())
}

// Anchors returns S^r and T^(1/r).
func (r Ratio) Anchors(a Anchors) Anchors {
	a.s.ScalarMultiplication(&a.s, r.r)
	a.t.ScalarMultiplication(&a.t, r.inverse)
	return newAnchors(a.s, a.t)
}

// Shards returns each ε^r.
func (r Ratio) Shards(shards []Shard) []Shard {
	return parallel.Map(len(shards), func(i int) (next Shard) {
		next.point.ScalarMultiplication(&shards[i].point, r.r)
		return next
	})
}

// Keys returns each K1^(1/r).
func (r Ratio) Keys(keys []EncapsulatedKey) []EncapsulatedKey {
	const together = 256 // keys that share each inversion
	points, next := pointsOf(keys), make([]EncapsulatedKey, len(keys))
	_ = parallel.Ranges(len(keys), together, func(from, to int) error {
		raise := batch.RaiseG2
		if useKernel(to - from) {
			raise = ifma.RaiseG2
		}
		for i, power := range raise(points[from:to], r.inverse) {
			next[from+i].point = power
		}
		return nil
	})
	return next
}
