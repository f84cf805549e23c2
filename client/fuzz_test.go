package client

import (
	"bytes"
	"testing"

	"github.com/maskledger/maskledger/internal/must"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A depositor or a provider chooses these bytes. Each message has one encoding.
func FuzzSealedMessages(f *testing.F) {
	by := &ledger.Attestation{Organisation: "LabMSP", Certificate: []byte("certificate"), Signature: []byte("signature")}
	n := note{"result.hl7", "application/hl7v2", ledger.Hash{1}, by}
	f.Add([]byte(n.bytes()))
	f.Add([]byte(grant{must.Get(crypto.ParseUnlockedKey(crypto.Origin().Bytes()[crypto.ShardSize:])), n}.bytes()))
	f.Add([]byte(plea{"Claim 4711", by}.bytes()))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, b []byte) {
		if n, err := parseNote(b); err == nil && !bytes.Equal(n.bytes(), b) {
			t.Error("a note has two encodings")
		}
		if g, err := parseGrant(b); err == nil && !bytes.Equal(append(g.key.Bytes(), g.note.bytes()...), b) {
			t.Error("a grant has two encodings")
		}
		if p, err := parsePlea(b); err == nil && !bytes.Equal(p.bytes(), b) {
			t.Error("a request has two encodings")
		}
	})
}

func FuzzAddress(f *testing.F) {
	address := Address{key: crypto.Seed{}.Keyring(ledger.Hash{}).OwnerKey(0).DepositKey(), authorisation: make([]byte, 64)}
	f.Add(must.Get(addressToken.Decode(address.Encode())))
	f.Fuzz(func(t *testing.T, raw []byte) {
		word := addressToken.Encode(raw) // with a good checksum, so that the fuzzer gets past it
		if parsed, err := ParseAddress(word); err == nil && parsed.Encode() != word {
			t.Error("an address has two encodings")
		}
	})
}
