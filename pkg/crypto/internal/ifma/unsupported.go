//go:build !amd64 || purego

package ifma

import (
	"math/big"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
)

// Available reports whether the kernel may be used. In this build it never may.
func Available() bool { return false }

// Lift must not be called.
func Lift([]bls.G2Affine) bool { panic("ifma: not in this build") }

// Lines exists only so that callers compile.
type Lines struct{}

// Set must not be called.
func (*Lines) Set([]bls.G2Affine) { panic("ifma: not in this build") }

// Pair must not be called.
func (*Lines) Pair([]bls.GT, []bls.G1Affine) { panic("ifma: not in this build") }

// SetIfInG2 must not be called.
func (*Lines) SetIfInG2([]bls.G2Affine) bool { panic("ifma: not in this build") }

// LiftToTwist must not be called.
func LiftToTwist([]bls.G2Affine) bool { panic("ifma: not in this build") }

// RaiseG2 must not be called.
func RaiseG2([]bls.G2Affine, *big.Int) []bls.G2Affine { panic("ifma: not in this build") }

// Comb exists only so that callers compile.
type Comb struct{}

// NewComb must not be called.
func NewComb([Lanes]*batch.Comb) *Comb { panic("ifma: not in this build") }

// Raise must not be called.
func (*Comb) Raise([]bls.GT, *batch.Exponent) { panic("ifma: not in this build") }
