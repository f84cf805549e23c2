package crypto

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
)

// MinWidth is the width of an unstretched pad, and of a shard.
const MinWidth = phiSize

// A Shape says how a file is cut into pieces, one for each pad.
type Shape struct{ Size, Width int64 }

// ShapeOf returns the shape of a file in a pool: w = max(minWidth, ⌈size/I⌉).
func ShapeOf(size int64, shardCount int, minWidth int64) Shape {
	count := int64(shardCount)
	return Shape{size, max(MinWidth, minWidth, (size+count-1)/count)}
}

// Pads returns how many shards the file needs. An empty file needs one, for its digest.
func (s Shape) Pads() int { return int(max(1, (s.Size+s.Width-1)/s.Width)) }

// pads is a file's keystream.
type pads struct {
	seeds     [][phiSize]byte
	digestKey DigestKey // so that the chain cannot confirm a guess at the plaintext
	width     int64
	offset    int64
	stretched cipher.Stream
}

// A padSource sets z to the z_i from an index on, for at most batchSize pads.
type padSource func(z []bls.GT, from int)

// pairedWith is the source that pairs point(i) with a file's key.
func pairedWith(key bls.G2Affine, count int, point func(i int) bls.G1Affine) padSource {
	pair := newFixedPairing(key, count)
	return func(z []bls.GT, from int) {
		var points [batchSize]bls.G1Affine
		for i := range z {
			points[i] = point(from + i)
		}
		pair(z, points[:len(z)])
	}
}

// newPads derives every pad's seed from its z_i.
func newPads(ctx context.Context, shape Shape, source padSource) (*pads, error) {
	p := &pads{seeds: make([][phiSize]byte, shape.Pads()), width: shape.Width}
	return p, parallel.Ranges(len(p.seeds), batchSize, func(from, to int) error {
		z := make([]bls.GT, to-from)
		source(z, from)
		for i := range z {
			p.seeds[from+i] = phi("pad", from+i, &z[i])
		}
		if from == 0 {
			p.digestKey = digestKeyOf(&z[0])
		}
		return ctx.Err()
	})
}

// xor masks or unmasks the next bytes of the file in place.
func (p *pads) xor(b []byte) {
	for len(b) > 0 {
		seed, within := &p.seeds[p.offset/p.width], p.offset%p.width
		piece := b[:min(int64(len(b)), p.width-within)]
		if p.width == MinWidth {
			subtle.XORBytes(piece, piece, seed[within:])
		} else {
			if within == 0 {
				block, err := aes.NewCipher(seed[:32])
				must(err)
				p.stretched = cipher.NewCTR(block, seed[32:])
			}
			p.stretched.XORKeyStream(piece, piece)
		}
		b, p.offset = b[len(piece):], p.offset+int64(len(piece))
	}
}
