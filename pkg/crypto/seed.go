package crypto

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	circl "github.com/cloudflare/circl/ecc/bls12381"
)

// A Seed is all that an owner or a provider has to keep.
type Seed [32]byte

// NewSeed returns a random seed.
func NewSeed() (s Seed) {
	_, _ = rand.Read(s[:]) // documented never to fail
	return s
}

// Format keeps the seed out of logs.
func (Seed) Format(f fmt.State, _ rune) { redact(f) }

// A Keyring derives a seed's keys on one ledger. Without the seed, the keys of
// different records or ledgers cannot be told from those of different people.
type Keyring struct{ secret []byte }

// Keyring returns the seed's keys on the ledger with this identity.
func (s Seed) Keyring(ledger [32]byte) Keyring {
	secret, err := hkdf.Extract(sha256.New, s[:], ledger[:])
	must(err)
	return Keyring{secret}
}

// Format keeps the keyring out of logs.
func (Keyring) Format(f fmt.State, _ rune) { redact(f) }

// OwnerKey returns μ and v of the record with this counter.
func (k Keyring) OwnerKey(counter uint64) OwnerKey {
	return OwnerKey{mu: k.scalar("mu", counter), v: k.scalar("v", counter)}
}

// SigningKey returns the key that signs for the record with this counter.
func (k Keyring) SigningKey(counter uint64) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(k.derive("sign", counter, ed25519.SeedSize))
}

// SealingKey returns the key that the record's name and requests are sealed to.
func (k Keyring) SealingKey(counter uint64) SealingKey {
	return newSealingKey(k.derive("seal", counter, 32))
}

// ProviderKey returns the key that grants to this seed's holder are sealed to.
func (k Keyring) ProviderKey() SealingKey { return newSealingKey(k.derive("provider", 0, 32)) }

// StewardKey returns the key that shares for this seed's holder are sealed to.
func (k Keyring) StewardKey() SealingKey { return newSealingKey(k.derive("steward", 0, 32)) }

func (k Keyring) derive(label string, counter uint64, size int) []byte {
	info := binary.BigEndian.AppendUint64([]byte(domain+label), counter)
	out, err := hkdf.Expand(sha256.New, k.secret, string(info), size)
	must(err)
	return out
}

// scalar reduces 64 bytes, so its bias is negligible. It avoids 0 and 1 by
// adding 2 to them, which no seed is known to need.
func (k Keyring) scalar(label string, counter uint64) circl.Scalar {
	var s, step circl.Scalar
	wide := k.derive(label, counter, 64)
	// Horner's rule on 64-bit words: CIRCL's own reduction goes through math/big.
	var radix circl.Scalar
	radix.SetUint64(1 << 32)
	radix.Sqr(&radix)
	for ; len(wide) > 0; wide = wide[8:] {
		step.SetUint64(binary.BigEndian.Uint64(wide))
		s.Mul(&s, &radix)
		s.Add(&s, &step)
	}
	if trivial(&s) {
		step.SetUint64(2)
		s.Add(&s, &step)
	}
	return s
}

// MemoKey returns the key of what this seed's holder seals to itself. Its public half is never published, so nobody else can.
func (k Keyring) MemoKey() SealingKey { return newSealingKey(k.derive("memo", 0, 32)) }
