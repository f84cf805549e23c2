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

// KeysAt returns the keys of any seed's record.
func KeysAt(seed crypto.Seed, ledgerID ledger.Hash, counter int) Keys {
	keys := Keys{LedgerID: ledgerID, keyring: seed.Keyring(ledgerID), counter: uint64(counter)}
	keys.ID = ledger.IDOf(PublicOf(keys.SigningKey()))
	return keys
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
