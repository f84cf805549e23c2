package crypto

import (
	"fmt"
	"slices"
	"sync"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
	"github.com/maskledger/maskledger/pkg/crypto/internal/ifma"
)

// A Session encrypts one file. It holds q^k, which opens that file in every
// epoch, so drop it once the record is published: erasure rests on that.
type Session struct {
	padKey   bls.G2Affine // q^k; unset where first is set, until a file needs more pads
	exponent circl.Scalar // μ·k; a depositor does not know it
	first    *bls.GT      // z_0, if it is known
	combed   int          // pads below this index are powers of their bases, and need no pairing
	used     bool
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

// Format keeps the session out of logs.
func (*Session) Format(f fmt.State, _ rune) { redact(f) }

func (s *Session) source(pads int) padSource {
	if s.first != nil && pads == 1 {
		return func(z []bls.GT, _ int) { z[0] = *s.first }
	}
	var paired padSource
	if pads > s.combed {
		if s.padKey.IsInfinity() {
			s.padKey = g2FromCIRCL(generator.power(&s.exponent))
		}
		paired = pairedWith(s.padKey, pads-s.combed, basePoint)
	}
	exponent := batch.NewExponent(&s.exponent)
	return func(z []bls.GT, from int) {
		if from < s.combed {
			exponent.Raise(z, combsFrom(from))
		} else {
			paired(z, from)
		}
	}
}

// An owner's z_i is e(H(i), g2)^(μ·k), and that base is the same for every file. Its comb takes 4.6 KB, so only the default pool's are kept.
const maxCombs = 4096

var (
	combs [maxCombs / batchSize]struct {
		once  sync.Once
		combs [batchSize]*batch.Comb
	}
	pairWithGenerator = sync.OnceValue(func() padSource { return pairedWith(g2, maxCombs, basePoint) })
)

// worthCombing returns how many pads are each needed by several of the files. A comb
// costs more than a pairing, and its second use repays that. The kernel's pairing is as quick as a comb.
func worthCombing(shapes []Shape) int {
	var pads []int
	for _, shape := range shapes {
		if shape.check() == nil {
			pads = append(pads, shape.Pads())
		}
	}
	slices.Sort(pads)
	switch count := len(pads); {
	case count < 2 || ifma.Available():
		return 0
	case count >= 2*batchSize: // enough files to repay the first combs, however few pads they take
		return min(maxCombs, max(batchSize, pads[count-2]/batchSize*batchSize))
	default:
		return min(maxCombs, pads[count-2]/batchSize*batchSize)
	}
}

// combsFrom returns the combs of batchSize pads, and makes them the first time.
func combsFrom(index int) []*batch.Comb {
	row := &combs[index/batchSize]
	row.once.Do(func() {
		var bases [batchSize]bls.GT
		pairWithGenerator()(bases[:], index)
		for i := range bases {
			row.combs[i] = batch.NewComb(&bases[i])
		}
	})
	return row.combs[:]
}
