package owned

import (
	"crypto/ed25519"

	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Keys are one record's.
type Keys struct {
	LedgerID ledger.Hash
	ID       ledger.ID

	keyring crypto.Keyring
	counter uint64
}

// SigningKey signs the record, and its owner's orders.
func (k Keys) SigningKey() ed25519.PrivateKey { return k.keyring.SigningKey(k.counter) }

// SealingKey opens the record's note, and requests for it.
func (k Keys) SealingKey() crypto.SealingKey { return k.keyring.SealingKey(k.counter) }

// OwnerKey unlocks the record.
func (k Keys) OwnerKey() crypto.OwnerKey { return k.keyring.OwnerKey(k.counter) }

// PublicOf returns a signing key's public half.
func PublicOf(key ed25519.PrivateKey) ledger.PublicKey {
	return ledger.PublicKey(key[ed25519.SeedSize:])
}
