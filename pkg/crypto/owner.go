package crypto

import (
	"fmt"

	circl "github.com/cloudflare/circl/ecc/bls12381"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// An OwnerKey holds the paper's exponents μ and v, for one record.
type OwnerKey struct{ mu, v circl.Scalar }

// Format keeps the key out of logs.
func (OwnerKey) Format(f fmt.State, _ rune) { redact(f) }

// Unlock turns an encapsulated key into one that opens the record until the
// pool's next epoch: K2 = K1^(μ/v). Check the record's control shard first.
func (o OwnerKey) Unlock(key EncapsulatedKey) UnlockedKey {
	return UnlockedKey{g2Power(g2ToCIRCL(&key.point), product(&o.mu, inverse(&o.v)))}
}

// Encapsulator binds a session to this key. The session chose μ·k, which
// fixes k: one ciphertext can thus go under whichever record key is still free.
func (o OwnerKey) Encapsulator(session *Session) Encapsulator {
	k := product(&session.exponent, inverse(&o.mu))
	return Encapsulator{*product(&o.v, k)}
}

// DepositKey returns what a third party needs to encrypt for this key.
func (o OwnerKey) DepositKey() DepositKey {
	return DepositKey{g2FromCIRCL(generator.power(&o.mu)), o.v}
}

// DepositKeySize is the length of an encoded DepositKey.
const DepositKeySize = KeySize + scalarSize

// A DepositKey is q = g2^μ with v: enough to encrypt and encapsulate, not to unlock.
type DepositKey struct {
	q bls.G2Affine
	v circl.Scalar
}

// ParseDepositKey decodes q ‖ v.
func ParseDepositKey(b []byte) (DepositKey, error) {
	keys, err := ParseDepositKeys([][]byte{b})
	if err != nil {
		return DepositKey{}, err
	}
	return keys[0], nil
}

// ParseDepositKeys is ParseDepositKey for many, which share what work they can.
func ParseDepositKeys(encoded [][]byte) ([]DepositKey, error) {
	keys := make([]DepositKey, len(encoded))
	var joined []byte
	for i, b := range encoded {
		if len(b) != DepositKeySize {
			return nil, fmt.Errorf("%w: a deposit key of %d bytes, want %d", ErrBadPoint, len(b), DepositKeySize)
		}
		var err error
		if keys[i].v, err = parseScalar(b[KeySize:]); err != nil {
			return nil, err
		}
		joined = append(joined, b[:KeySize]...)
	}
	points, err := ParseEncapsulatedKeys(joined)
	if err != nil {
		return nil, err
	}
	for i := range keys {
		keys[i].q = points[i].point
	}
	return keys, nil
}

// Bytes returns q ‖ v.
func (d DepositKey) Bytes() []byte {
	q := d.q.Bytes()
	return append(q[:], scalarBytes(&d.v)...)
}

// Format keeps the key out of logs.
func (DepositKey) Format(f fmt.State, _ rune) { redact(f) }

// NewSession starts the encryption of one file for the key's owner.
func (d DepositKey) NewSession() (*Session, Encapsulator) { return d.session(randomScalar()) }

func (d DepositKey) session(k circl.Scalar) (*Session, Encapsulator) {
	return &Session{depositKey: &d.q, exponent: k}, Encapsulator{*product(&d.v, &k)}
}

// An Encapsulator holds v·k, and makes what the ledger stores beside a ciphertext.
type Encapsulator struct{ exponent circl.Scalar }

// Format keeps the exponent out of logs.
func (Encapsulator) Format(f fmt.State, _ rune) { redact(f) }

// Key returns K1 = T^(v·k) for the epoch with these anchors.
func (e Encapsulator) Key(epoch Anchors) EncapsulatedKey {
	return EncapsulatedKey{g2FromCIRCL(epoch.secretBase.power(&e.exponent))}
}
