//go:build !amd64 || purego

package ifma

import bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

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
