// Package ifma computes eight BLS12-381 pairings at once, one in each lane of
// AVX-512, with its 52-bit multiply-add instructions.
//
// The field arithmetic is generated assembly. The tower, the Miller loop and
// the final exponentiation are Go, and give what gnark-crypto gives, bit for bit.
// In a pairing no branch or memory index depends on a point: only on the curve's
// constants. Nor does one depend on the exponent of a Comb. RaiseG2's indexes do, and Lift, which decompresses points of G2, is for public ones.
package ifma

//go:generate go run -C ../../../../tools ./genifma -out ../pkg/crypto/internal/ifma/field_amd64.s

// Lanes is how many pairings one call computes.
const Lanes = 8
