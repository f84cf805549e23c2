package ledger

import (
	"crypto/sha256"
	"encoding/hex"
	"math/big"

	"github.com/maskledger/maskledger/internal/codec"
)

// An ID names a record. It is a hash of the record's own signing key.
type ID [32]byte

// A Hash is a SHA-256 digest. A ledger's identity is one too.
type Hash [32]byte

// A PublicKey is an Ed25519 or X25519 public key.
type PublicKey [32]byte

// Hex is bytes that JSON shows as hexadecimal.
type Hex []byte

// IDOf returns the ID of the record that this key signs for.
func IDOf(signingKey PublicKey) ID {
	return sha256.Sum256(append([]byte(codec.Domain+"id"), signingKey[:]...))
}

// ParseID reads 64 hexadecimal digits in either case.
func ParseID(text string) (ID, error) {
	var id ID
	err := id.UnmarshalText([]byte(text))
	return id, err
}

// ControlIndex returns the index of the shard that the record's control shard uses.
func (id ID) ControlIndex(shardCount int) int {
	n := new(big.Int).SetBytes(id[:])
	return int(n.Mod(n, big.NewInt(int64(shardCount))).Int64())
}

// Short returns a prefix of the ID for messages. Commands accept it.
func (id ID) Short() string { return id.String()[:12] }

func (id ID) String() string  { return hex.EncodeToString(id[:]) }
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return Hex(id[:]).MarshalText() }

// MarshalText implements encoding.TextMarshaler.
func (h Hash) MarshalText() ([]byte, error) { return Hex(h[:]).MarshalText() }

// MarshalText implements encoding.TextMarshaler.
func (k PublicKey) MarshalText() ([]byte, error) { return Hex(k[:]).MarshalText() }

// MarshalText implements encoding.TextMarshaler.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ID) UnmarshalText(text []byte) error { return decodeArray(id[:], text, "a record ID") }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hash) UnmarshalText(text []byte) error { return decodeArray(h[:], text, "a hash") }

// UnmarshalText implements encoding.TextUnmarshaler.
func (k *PublicKey) UnmarshalText(text []byte) error { return decodeArray(k[:], text, "a public key") }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

func decodeArray(dst, text []byte, what string) error {
	if len(text) != 2*len(dst) {
		return ErrInvalid.Errorf("%s has %d hexadecimal digits, not %d", what, 2*len(dst), len(text))
	}
	if _, err := hex.Decode(dst, text); err != nil {
		return ErrInvalid.Errorf("%s is hexadecimal: %w", what, err)
	}
	return nil
}
