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

	series *series
	place  uint64
}

// A series is a seed's records from one counter on.
type series struct {
	seed    crypto.Seed
	keyring crypto.Keyring
	first   uint64
}

func seriesOf(seed crypto.Seed, ledgerID ledger.Hash, first uint64) *series {
	return &series{seed, seed.Keyring(ledgerID), first}
}

func (s *series) idAt(place int) ledger.ID {
	return ledger.IDOf(PublicOf(s.keyring.SigningKey(s.first + uint64(place))))
}

// KeysAt returns the keys of any seed's record.
func KeysAt(seed crypto.Seed, ledgerID ledger.Hash, counter int) Keys {
	all := seriesOf(seed, ledgerID, 0)
	return Keys{ledgerID, all.idAt(counter), all, uint64(counter)}
}

// Seed is the owner's own, or that of a stock.
func (k Keys) Seed() crypto.Seed { return k.series.seed }

// Counter is the record's number under its Seed.
func (k Keys) Counter() uint64 { return k.series.first + k.place }

// SigningKey signs the record, and its owner's orders.
func (k Keys) SigningKey() ed25519.PrivateKey { return k.series.keyring.SigningKey(k.Counter()) }

// SealingKey opens the record's note, and requests for it.
func (k Keys) SealingKey() crypto.SealingKey { return k.series.keyring.SealingKey(k.Counter()) }

// OwnerKey unlocks the record.
func (k Keys) OwnerKey() crypto.OwnerKey { return k.series.keyring.OwnerKey(k.Counter()) }

// PublicOf returns a signing key's public half.
func PublicOf(key ed25519.PrivateKey) ledger.PublicKey {
	return ledger.PublicKey(key[ed25519.SeedSize:])
}
