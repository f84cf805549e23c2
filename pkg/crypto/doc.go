// Package crypto is the updating masking shards protocol of Longo and Sala,
// "Public Ledger for Sensitive Data" (arXiv 1906.06912), over BLS12-381.
//
// With H(i) a hash to G1 and s the time-key of an epoch, which nobody stores:
//
//	Shard            ε_i = H(i)^s                 G1, 48 bytes
//	Anchors          S = g1^s, T = g2^(1/s)       G1 and G2, 144 bytes
//	EncapsulatedKey  K1 = T^(v·k)                 G2, 96 bytes
//	UnlockedKey      K2 = K1^(μ/v)                G2, 96 bytes
//	pad source       z_i = e(ε_i, K2) = e(H(i), g2^(μ·k))
//	ControlShard     φ("control", c, e(ε_c, K1))  48 bytes
//
// A Ratio r moves a pool to its next epoch: ε_i^r, S^r, T^(1/r) and K1^(1/r).
// No z_i changes, so ciphertexts stay as they are, but an old K2 no longer
// pairs with the shards to give z_i.
//
// Points use the standard compressed encoding. Every decoder refuses the
// identity, points outside the prime-order subgroup and trailing bytes.
//
// # Timing
//
// Arithmetic on μ, v, k, and a standing grant's b and w_j uses CIRCL and is constant-time. These use
// gnark-crypto and are not: raising to a Ratio, decoding an UnlockedKey, checking and
// interpolating stewards' answers, which b still blinds, and
// the pairings that take K2, g2^(μ·k) or g2^(v·k), unless the AVX-512 IFMA kernel computes
// them. It does so for three pairings or more, where the CPU has it, and not
// under the purego build tag.
//
// Where an owner's pads are powers in GT, no branch or index depends on μ·k, and the one inversion is
// blinded, or in the kernel a fixed power. Outside the kernel the field arithmetic below that is gnark-crypto's,
// which may branch on a value to reduce it.
package crypto
