package crypto

import (
	"errors"
	"fmt"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
)

// Encoded sizes in bytes.
const (
	ShardSize   = bls.SizeOfG1AffineCompressed
	KeySize     = bls.SizeOfG2AffineCompressed
	AnchorsSize = ShardSize + KeySize
	scalarSize  = circl.ScalarSize
)

// ErrBadPoint means that bytes do not encode a non-identity element of the group.
var ErrBadPoint = errors.New("invalid curve point")

var _, _, g1, g2 = bls.Generators()

// A Shard is the paper's masking shard ε_i in one epoch.
type Shard struct{ point bls.G1Affine }

// An EncapsulatedKey is the paper's k_1. Only the record's owner can use it.
type EncapsulatedKey struct{ point bls.G2Affine }

// An UnlockedKey is the paper's k_2. With its epoch's shards it opens one record.
type UnlockedKey struct{ point bls.G2Affine }

// Bytes returns the shard's encoding.
func (s Shard) Bytes() []byte { b := s.point.Bytes(); return b[:] }

// Bytes returns the key's encoding.
func (k EncapsulatedKey) Bytes() []byte { b := k.point.Bytes(); return b[:] }

// Bytes returns the key's encoding, which is a secret.
func (k UnlockedKey) Bytes() []byte { b := k.point.Bytes(); return b[:] }

// Format keeps the key out of logs.
func (UnlockedKey) Format(f fmt.State, _ rune) { redact(f) }

func redact(f fmt.State) { _, _ = f.Write([]byte("[secret]")) }

// ParseShard decodes one shard.
func ParseShard(b []byte) (Shard, error) {
	var s Shard
	err := decodePoint(&s.point, b, ShardSize)
	return s, err
}

// ParseEncapsulatedKey decodes one encapsulated key.
func ParseEncapsulatedKey(b []byte) (EncapsulatedKey, error) {
	var k EncapsulatedKey
	err := decodePoint(&k.point, b, KeySize)
	return k, err
}

// ParseUnlockedKey decodes an unlocked key.
func ParseUnlockedKey(b []byte) (UnlockedKey, error) {
	k, err := ParseEncapsulatedKey(b)
	return UnlockedKey(k), err
}

// ParseShards decodes concatenated shards.
func ParseShards(b []byte) ([]Shard, error) { return parseAll(b, ShardSize, ParseShard, nil) }

// ParseEncapsulatedKeys decodes concatenated keys.
func ParseEncapsulatedKeys(b []byte) ([]EncapsulatedKey, error) {
	if worthSumming(b, nil) {
		if points := onTwist(b, nil); points != nil && batch.Sum(points, transcript("subgroup", b)).InG2() {
			return lists.Map(points, func(p bls.G2Affine) EncapsulatedKey { return EncapsulatedKey{p} }), nil
		}
	}
	return parseAll(b, KeySize, ParseEncapsulatedKey, liftKeys)
}

func pointsOf(keys []EncapsulatedKey) []bls.G2Affine {
	return lists.Map(keys, func(k EncapsulatedKey) bls.G2Affine { return k.point })
}

// Join concatenates the encodings of points.
func Join[P interface{ Bytes() []byte }](points []P) []byte {
	var out []byte
	for _, p := range points {
		out = append(out, p.Bytes()...)
	}
	return out
}

// parseAll offers each batch to a shortcut, if there is one. Only parse refuses a point.
func parseAll[P Shard | EncapsulatedKey](b []byte, size int, parse func([]byte) (P, error), shortcut func([]P, []byte) bool) ([]P, error) {
	if len(b)%size != 0 {
		return nil, fmt.Errorf("%w: %d bytes are not a whole number of %d-byte points", ErrBadPoint, len(b), size)
	}
	points := make([]P, len(b)/size)
	err := parallel.Ranges(len(points), batchSize, func(from, to int) (err error) {
		if shortcut != nil && shortcut(points[from:to], b[from*size:to*size]) {
			return nil
		}
		for i := from; i < to; i++ {
			if points[i], err = parse(b[i*size : (i+1)*size]); err != nil && len(points) == 1 {
				return err
			} else if err != nil {
				return fmt.Errorf("point %d: %w", i, err)
			}
		}
		return nil
	})
	return points, err
}

type affine interface {
	SetBytes([]byte) (int, error)
	IsInfinity() bool
}

func decodePoint(p affine, b []byte, size int) error {
	if len(b) != size {
		return fmt.Errorf("%w: %d bytes, want %d", ErrBadPoint, len(b), size)
	}
	if b[0]&compressed == 0 {
		return fmt.Errorf("%w: not in compressed form", ErrBadPoint)
	}
	if _, err := p.SetBytes(b); err != nil {
		return fmt.Errorf("%w: %w", ErrBadPoint, err)
	}
	if p.IsInfinity() {
		return fmt.Errorf("%w: the identity", ErrBadPoint)
	}
	return nil
}

func must(err error) {
	if err != nil {
		panic("maskledger/crypto: " + err.Error())
	}
}
