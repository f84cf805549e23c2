package crypto

import (
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
	"github.com/maskledger/maskledger/pkg/crypto/internal/ifma"
)

// These decode many keys faster than one by one. They only ever accept: what they do not, decodePoint judges.

// The top three bits of an encoded point.
const (
	flagBits   = 0xe0
	compressed = 0x80
	largerY    = 0x20
)

// readX takes the X of a compressed key other than the identity.
func readX(point *bls.G2Affine, key []byte) bool {
	if len(key) != KeySize || key[0]&flagBits&^largerY != compressed {
		return false
	}
	b := [KeySize]byte(key)
	b[0] &^= flagBits
	return readE2(&point.X, b[:])
}

func readE2(e *bls.E2, b []byte) bool {
	return e.A1.SetBytesCanonical(b[:KeySize/2]) == nil && e.A0.SetBytesCanonical(b[KeySize/2:]) == nil
}

// chooseY takes the one of a point and its negative that the key names.
func chooseY(point *bls.G2Affine, key []byte) {
	if point.Y.LexicographicallyLargest() != (key[0]&largerY != 0) {
		point.Neg(point)
	}
}

// liftWith decodes at most batchSize keys with one of the kernel's two lifts, and reports whether that took them all.
func liftWith(lift func([]bls.G2Affine) bool, points []bls.G2Affine, keys [][]byte) bool {
	for i, key := range keys {
		if !readX(&points[i], key) {
			return false
		}
	}
	if !lift(points) {
		return false
	}
	for i, key := range keys {
		chooseY(&points[i], key)
	}
	return true
}

// liftKeys decodes with the kernel, as a shortcut for parseAll.
func liftKeys(keys []EncapsulatedKey, encoded []byte) bool {
	points := make([]bls.G2Affine, len(keys))
	if !useKernel(len(keys)) || !liftWith(ifma.Lift, points, slices.Collect(slices.Chunk(encoded, KeySize))) {
		return false
	}
	for i, point := range points {
		keys[i].point = point
	}
	return true
}

// liftToTwist decodes a key without checking that it is in G2. A right hint spares it a square root.
func liftToTwist(point *bls.G2Affine, key, hint []byte) bool {
	if !readX(point, key) {
		return false
	}
	hinted := len(hint) == KeySize && readE2(&point.Y, hint) && !point.IsInfinity() && point.IsOnCurve()
	if !hinted && !batch.Lift(point) {
		return false
	}
	chooseY(point, key)
	return true
}

// Hint returns the key's Y, which its encoding leaves out, in KeySize bytes.
func (k EncapsulatedKey) Hint() []byte { b := k.point.RawBytes(); return b[KeySize:] }

// worthSumming reports whether there are so many keys that one check of them all beats a check of each.
func worthSumming(encoded, hints []byte) bool {
	return len(encoded) >= 256*KeySize && len(encoded)%KeySize == 0 && (len(hints) > 0 || !ifma.Available())
}

// onTwist is liftToTwist for concatenated keys and hints. It returns nil if one is no point, or the identity.
func onTwist(encoded, hints []byte) []bls.G2Affine {
	points := make([]bls.G2Affine, len(encoded)/KeySize)
	err := parallel.Each(len(points), func(i int) error {
		from, to := i*KeySize, (i+1)*KeySize
		if !liftToTwist(&points[i], encoded[from:to], hints[min(from, len(hints)):min(to, len(hints))]) {
			return ErrBadPoint
		}
		return nil
	})
	if err != nil {
		return nil
	}
	return points
}
