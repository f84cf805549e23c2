package crypto

import (
	"crypto/rand"
	"errors"

	circl "github.com/cloudflare/circl/ecc/bls12381"
)

var errBadScalar = errors.New("invalid scalar: want 32 bytes, above 1 and below the group order")

func parseScalar(b []byte) (s circl.Scalar, err error) {
	if len(b) != scalarSize || s.UnmarshalBinary(b) != nil || trivial(&s) {
		return circl.Scalar{}, errBadScalar
	}
	return s, nil
}

func scalarBytes(s *circl.Scalar) []byte {
	b, err := s.MarshalBinary()
	must(err)
	return b
}

func randomScalar() (s circl.Scalar) {
	for trivial(&s) {
		must(s.Random(rand.Reader))
	}
	return s
}

func trivial(s *circl.Scalar) bool {
	var one circl.Scalar
	one.SetOne()
	return s.IsZero()|s.IsEqual(&one) == 1
}

func product(a, b *circl.Scalar) *circl.Scalar {
	out := new(circl.Scalar)
	out.Mul(a, b)
	return out
}

func inverse(a *circl.Scalar) *circl.Scalar {
	out := new(circl.Scalar)
	out.Inv(a)
	return out
}
