// Package post keeps house: it reads and writes letters, which are ordinary records under derived seeds.
// So one key file finds them all, and the chaincode knows nothing of them. docs/spec.md has the boxes and their letters.
package post

import (
	"crypto/hmac"
	"crypto/sha256"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Box is the records of one seed, numbered from 0. Whoever has the seed can read, fill and erase any of them.
type Box struct {
	Seed     crypto.Seed
	LedgerID ledger.Hash
}

// Sub returns a box whose seed says nothing of this one's.
func (b Box) Sub(label string, parts ...string) Box {
	m := codec.New("box", ledger.Hash{}).String(label)
	for _, part := range parts {
		m = m.String(part)
	}
	mac := hmac.New(sha256.New, b.Seed[:])
	mac.Write(m)
	return Box{crypto.Seed(mac.Sum(nil)), b.LedgerID}
}

// At returns one record's keys.
func (b Box) At(counter int) owned.Keys { return owned.KeysAt(b.Seed, b.LedgerID, counter) }

// Run returns the keys of records in a row.
func (b Box) Run(from, count int) []owned.Keys {
	keys := make([]owned.Keys, count)
	for i := range keys {
		keys[i] = b.At(from + i)
	}
	return keys
}
