package crypto

import (
	"errors"
	"fmt"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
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
func ParseShards(b []byte) ([]Shard, error) { return parseAll(b, ShardSize, ParseShard) }

// ParseEncapsulatedKeys decodes concatenated keys.
func ParseEncapsulatedKeys(b []byte) ([]EncapsulatedKey, error) {
	return parseAll(b, KeySize, ParseEncapsulatedKey)
}

// Join concatenates the encodings of points.
func Join[P interface{ Bytes() []byte }](points []P) []byte {
	var out []byte
	for _, p := range points {
		out = append(out, p.Bytes()...)
	}
	return out
}

func parseAll[P Shard | EncapsulatedKey](b []byte, size int, parse func([]byte) (P, error)) ([]P, error) {
	if len(b)%size != 0 {
		return nil, fmt.Errorf("%w: %d bytes are not a whole number of %d-byte points", ErrBadPoint, len(b), size)
	}
	points := make([]P, len(b)/size)
	err := parallel.Each(len(points), func(i int) (err error) {
		if points[i], err = parse(b[i*size : (i+1)*size]); err != nil {
			return fmt.Errorf("point %d: %w", i, err)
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
	const compressed = 0x80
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

// The two libraries exchange points that are already known to be valid, in
// uncompressed form, so a failure here is a bug and not bad input.

func g2ToCIRCL(p *bls.G2Affine) *circl.G2 {
	raw, out := p.RawBytes(), new(circl.G2)
	must(out.SetBytes(raw[:]))
	return out
}

// g2Power returns base^exponent, computed in constant time.
func g2Power(base *circl.G2, exponent *circl.Scalar) bls.G2Affine {
	var power circl.G2
	power.ScalarMult(exponent, base)
	return g2FromCIRCL(&power)
}

func g2FromCIRCL(point *circl.G2) (p bls.G2Affine) {
	raw := point.Bytes()
	p.X.A1.SetBytes(raw[:48])
	p.X.A0.SetBytes(raw[48:96])
	p.Y.A1.SetBytes(raw[96:144])
	p.Y.A0.SetBytes(raw[144:])
	return p
}

func must(err error) {
	if err != nil {
		panic("maskledger/crypto: " + err.Error())
	}
}
