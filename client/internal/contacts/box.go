// Package contacts joins a patient with a provider, under the provider's own number for them. It is made of ordinary
// records under derived seeds, so the chaincode knows nothing of it. docs/spec.md has the boxes and their letters.
//
// box.go and post.go read and write letters. A contact goes through offers.go, where a desk makes it; accept.go, where the
// patient does; stock.go, where they hand over addresses; and deliver.go, where the desk uses those and writes its log.go.
package contacts

import (
	"crypto/hmac"
	"crypto/sha256"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A box is the records of one seed, numbered from 0. Whoever has the seed can read, fill and erase any of them.
type box struct {
	seed     crypto.Seed
	ledgerID ledger.Hash
}

// sub returns a box whose seed says nothing of this one's.
func (b box) sub(label string, parts ...string) box {
	m := codec.New("box", ledger.Hash{}).String(label)
	for _, part := range parts {
		m = m.String(part)
	}
	mac := hmac.New(sha256.New, b.seed[:])
	mac.Write(m)
	return box{crypto.Seed(mac.Sum(nil)), b.ledgerID}
}

func (b box) at(counter int) owned.Keys { return owned.KeysAt(b.seed, b.ledgerID, counter) }

func (b box) run(from, count int) []owned.Keys {
	keys := make([]owned.Keys, count)
	for i := range keys {
		keys[i] = b.at(from + i)
	}
	return keys
}

// A mailbox is what both sides of a contact hold.
type mailbox struct{ box }

// life is the record whose erasure ends the contact.
func (m mailbox) life() owned.Keys { return m.at(0) }
func (m mailbox) pages() box       { return m.sub("stock") }
func (m mailbox) questions() box   { return m.sub("questions") }
func (m mailbox) answers() box     { return m.sub("answers") }
