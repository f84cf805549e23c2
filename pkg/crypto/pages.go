package crypto

import (
	"bytes"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto/internal/ifma"
)

// These decode many keys faster than one by one. They only ever accept: what they do not, decodePoint judges.

// The top three bits of an encoded point.
const (
	flagBits   = 0xe0
	compressed = 0x80
	largerY    = 0x20
)

// liftKeys decodes at most batchSize keys with the kernel, and reports whether all are valid.
func liftKeys(keys []EncapsulatedKey, encoded []byte) bool {
	if !useKernel(len(keys)) {
		return false
	}
	points := make([]bls.G2Affine, len(keys))
	for i := range points {
		b, x := [KeySize]byte(encoded[i*KeySize:]), &points[i].X
		flags := b[0] & flagBits
		b[0] &^= flagBits
		if flags&^largerY != compressed || x.A1.SetBytesCanonical(b[:KeySize/2]) != nil || x.A0.SetBytesCanonical(b[KeySize/2:]) != nil {
			return false
		}
	}
	if !ifma.Lift(points) {
		return false
	}
	for i, point := range points {
		if point.Y.LexicographicallyLargest() != (encoded[i*KeySize]&largerY != 0) {
			point.Neg(&point)
		}
		keys[i].point = point
	}
	return true
}

// worthSumming reports whether there are so many keys that one check of them all beats a check of each.
func worthSumming(encoded []byte) bool {
	return len(encoded) >= 256*KeySize && len(encoded)%KeySize == 0 && !ifma.Available()
}

// onTwist decodes keys without checking that they are in G2. It returns nil if one is no point, or the identity.
func onTwist(encoded []byte) []bls.G2Affine {
	points := make([]bls.G2Affine, len(encoded)/KeySize)
	err := parallel.Each(len(points), func(i int) error {
		key := encoded[i*KeySize:][:KeySize]
		if key[0]&flagBits&^largerY != compressed {
			return ErrBadPoint
		}
		return bls.NewDecoder(bytes.NewReader(key), bls.NoSubgroupChecks()).Decode(&points[i])
	})
	if err != nil {
		return nil
	}
	return points
}
