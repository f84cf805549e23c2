package crypto

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/cloudflare/circl/hpke"
	"github.com/cloudflare/circl/kem"
)

// SealOverhead is how much longer Seal makes a message.
const SealOverhead = sealedKeySize + 16

const sealedKeySize = 32

// ErrSealed means that a message is damaged, or for another key or context.
var ErrSealed = errors.New("the sealed message does not open with this key")

var (
	sealKEM   = hpke.KEM_X25519_HKDF_SHA256.Scheme()
	sealSuite = hpke.NewSuite(hpke.KEM_X25519_HKDF_SHA256, hpke.KDF_HKDF_SHA256, hpke.AEAD_ChaCha20Poly1305)
)

// A SealingKey opens messages sealed by HPKE (RFC 9180) in base mode.
type SealingKey struct {
	private kem.PrivateKey
	public  [32]byte
}

func newSealingKey(seed []byte) SealingKey {
	public, private := sealKEM.DeriveKeyPair(seed)
	encoded, err := public.MarshalBinary()
	must(err)
	return SealingKey{private, [32]byte(encoded)}
}

// Public returns the key that senders pass to Seal.
func (k SealingKey) Public() [32]byte { return k.public }

// Format keeps the key out of logs.
func (SealingKey) Format(f fmt.State, _ rune) { redact(f) }

// Seal encrypts a message that opens only under the same context.
func Seal(recipient [32]byte, context, message []byte) ([]byte, error) {
	public, err := sealKEM.UnmarshalBinaryPublicKey(recipient[:])
	if err != nil {
		return nil, fmt.Errorf("invalid sealing key: %w", err)
	}
	sender, err := sealSuite.NewSender(public, context)
	if err != nil {
		return nil, err
	}
	encapsulated, sealer, err := sender.Setup(rand.Reader)
	if err != nil {
		return nil, fmt.Errorf("invalid sealing key: %w", err)
	}
	ciphertext, err := sealer.Seal(message, nil)
	return append(encapsulated, ciphertext...), err
}

// Open reverses Seal.
func (k SealingKey) Open(context, sealed []byte) ([]byte, error) {
	if len(sealed) < SealOverhead {
		return nil, ErrSealed
	}
	receiver, err := sealSuite.NewReceiver(k.private, context)
	if err != nil {
		return nil, err
	}
	opener, err := receiver.Setup(sealed[:sealedKeySize])
	if err != nil {
		return nil, ErrSealed
	}
	message, err := opener.Open(sealed[sealedKeySize:], nil)
	if err != nil {
		return nil, ErrSealed
	}
	return message, nil
}
