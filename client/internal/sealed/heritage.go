package sealed

import (
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxHandovers is how often a record can be moved to another key.
const MaxHandovers = 16

// A Heritage ties a record that was moved from another key to the first record of its line, which is the one that a depositor signed.
type Heritage struct {
	Published        time.Time   `json:"published"`
	Deposit          bool        `json:"deposit,omitempty"`
	CiphertextDigest ledger.Hash `json:"ciphertext_digest"`
	PlaintextDigest  ledger.Hash `json:"plaintext_digest"`
	// DigestKey is the first record's, masked with this one's. So only someone who has this record's key can test a guess with it.
	DigestKey ledger.Hex `json:"digest_key"`
	// Handovers keep a reader from moving a signed result into someone else's records.
	Handovers []Handover `json:"handovers"`

	// Only the owner sees these.
	Contact string `json:"contact,omitempty"`
	Apart   string `json:"apart,omitempty"`
}

// A Handover is one record's signature on the ID of the next in its line.
type Handover struct {
	Key       ledger.PublicKey `json:"key"`
	Signature ledger.Hex       `json:"signature"`
}

// HandoverBytes returns what that signature covers.
func HandoverBytes(ledgerID ledger.Hash, next ledger.ID) []byte {
	return codec.New("handover", ledgerID).Fixed(next[:])
}

// HeritageIn returns what the note of a record says, unverified. A depositor cannot give it one.
func (n Note) HeritageIn(r *ledger.Record) (h Heritage, isMoved bool) {
	if r.Deposit != nil || n.Annex.Heritage == "" || json.Unmarshal([]byte(n.Annex.Heritage), &h) != nil || len(h.Handovers) == 0 {
		return Heritage{}, false
	}
	return h, true
}

// SetHeritage reverses HeritageIn.
func (n *Note) SetHeritage(h Heritage) { n.Annex.Heritage = string(wire.Encode(h)) }

// ForOthers returns what a grant carries.
func (h Heritage) ForOthers() Heritage {
	h.Contact, h.Apart = "", ""
	return h
}

// FirstID returns that of the line's first record, or zero for the zero heritage.
func (h Heritage) FirstID() ledger.ID {
	if len(h.Handovers) == 0 {
		return ledger.ID{}
	}
	return ledger.IDOf(h.Handovers[0].Key)
}

// FormerID returns that of the record which this one was moved from, or zero for the zero heritage.
func (h Heritage) FormerID() ledger.ID {
	if len(h.Handovers) == 0 {
		return ledger.ID{}
	}
	return ledger.IDOf(h.Handovers[len(h.Handovers)-1].Key)
}

// First returns as much of the line's first record as a depositor signed, if each record has handed over to the next, up to this one.
func (h Heritage) First(ledgerID ledger.Hash, id ledger.ID) (*ledger.Entry, error) {
	for _, handover := range slices.Backward(h.Handovers) {
		if len(h.Handovers) > MaxHandovers || !handover.Key.Signed(HandoverBytes(ledgerID, id), handover.Signature) {
			return nil, ledger.ErrIntegrity.Errorf("it says that it was moved from another record, which did not sign that")
		}
		id = ledger.IDOf(handover.Key)
	}
	first := &ledger.Entry{Record: ledger.Record{ID: id, CiphertextDigest: h.CiphertextDigest, PlaintextDigest: h.PlaintextDigest}, Published: h.Published}
	if h.Deposit {
		first.Record.Deposit = new(ledger.Deposit)
	}
	return first, nil
}

// Masked hides the first record's digest key under a later one's, or reveals it.
func Masked(key []byte, under crypto.DigestKey) (result crypto.DigestKey) {
	mask, _ := hkdf.Key(sha256.New, under[:], nil, codec.Domain+"heritage", len(result)) // it cannot fail with this length
	subtle.XORBytes(result[:], mask, key)
	return result
}
