package crypto

import (
	"fmt"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
)

// A Session encrypts one file. It holds q^k, which opens that file in every
// epoch, so drop it once the record is published: erasure rests on that.
type Session struct {
	padKey     bls.G2Affine  // q^k; it may be unset until a file needs it
	exponent   circl.Scalar  // μ·k; a depositor knows only k
	depositKey *bls.G2Affine // q, for a depositor
	first      *bls.GT       // z_0, if it is known
	combed     int           // pads below this index are powers of their bases, and need no pairing
	used       bool

	digestKey DigestKey // once it is used
}

// NewSession starts the encryption of one of the caller's own files.
func NewSession() *Session { return sessionOf(randomScalar()) }

func sessionOf(exponent circl.Scalar) *Session {
	return &Session{padKey: g2FromCIRCL(generator.power(&exponent)), exponent: exponent}
}

// NewSessions is NewSessionsFor, for files whose shapes are not known.
func NewSessions(count int) []*Session { return NewSessionsFor(make([]Shape, count)) }

// NewSessionsFor is NewSession for many files, which share what work they can. Any session can encrypt any of them.
func NewSessionsFor(shapes []Shape) []*Session {
	sessions, combed := make([]*Session, len(shapes)), worthCombing(shapes)
	for i := range sessions {
		sessions[i] = &Session{exponent: randomScalar(), combed: combed}
	}
	if combed > 0 {
		return sessions
	}
	// A small file needs only z_0. It is e(H(0)^(μ·k), g2), and a power in G1 costs a third of one in G2.
	pair := newFixedPairing(g2, len(sessions))
	_ = parallel.Ranges(len(sessions), batchSize, func(from, to int) error {
		p, z := make([]bls.G1Affine, to-from), make([]bls.GT, to-from)
		for i, s := range sessions[from:to] {
			s.first, p[i] = &z[i], g1FromCIRCL(firstBase.power(&s.exponent))
		}
		pair(z, p)
		return nil
	})
	return sessions
}

// NewDepositSessions is DepositKey.NewSession for many files, which share what work they can.
func NewDepositSessions(keys []DepositKey) ([]*Session, []Encapsulator) {
	sessions, encapsulators := make([]*Session, len(keys)), make([]Encapsulator, len(keys))
	// A depositor's z_0 is e(H(0)^k, q), so a small file needs no power in G2.
	_ = parallel.Ranges(len(keys), shareOfPairs(len(keys)), func(from, to int) error {
		p, q, z := make([]bls.G1Affine, to-from), make([]bls.G2Affine, to-from), make([]bls.GT, to-from)
		for i, key := range keys[from:to] {
			s, encapsulator := key.NewSession()
			s.first, p[i], q[i] = &z[i], g1FromCIRCL(firstBase.power(&s.exponent)), key.q
			sessions[from+i], encapsulators[from+i] = s, encapsulator
		}
		pairEach(z, p, q)
		return nil
	})
	return sessions, encapsulators
}

// Format keeps the session out of logs.
func (*Session) Format(f fmt.State, _ rune) { redact(f) }

func (s *Session) source(pads int) padSource {
	if s.first != nil && pads == 1 {
		return func(z []bls.GT, _ int) { z[0] = *s.first }
	}
	var paired padSource
	if pads > s.combed {
		if s.depositKey != nil {
			s.padKey = g2Power(g2ToCIRCL(s.depositKey), &s.exponent)
		} else if s.padKey.IsInfinity() {
			s.padKey = g2FromCIRCL(generator.power(&s.exponent))
		}
		paired = pairedWith(s.padKey, pads-s.combed, basePoint)
	}
	exponent := batch.NewExponent(&s.exponent)
	return func(z []bls.GT, from int) {
		if from < s.combed {
			combsFrom(from).raise(z, exponent)
		} else {
			paired(z, from)
		}
	}
}
