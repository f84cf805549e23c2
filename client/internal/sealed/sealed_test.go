package sealed

import (
	"bytes"
	"testing"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A depositor, a provider or a steward chooses these bytes. Each message has one encoding.
func FuzzSealedMessages(f *testing.F) {
	by := &ledger.Attestation{Organisation: "LabMSP", Certificate: []byte("certificate"), Signature: []byte("signature")}
	n := Note{"result.hl7", "application/hl7v2", ledger.Hash{1}, by}
	f.Add([]byte(n.Bytes()))
	f.Add([]byte(Grant{must.Get(crypto.ParseUnlockedKey(crypto.Origin().Bytes()[crypto.ShardSize:])), n}.Bytes()))
	f.Add([]byte(Plea{"Claim 4711", by}.Bytes()))
	combiner, shares, _ := crypto.Seed{}.Keyring(ledger.Hash{}).OwnerKey(0).Split(2, 3)
	partial := shares[0].Answer(must.Get(crypto.ParseEncapsulatedKey(crypto.Origin().Bytes()[crypto.ShardSize:])))
	f.Add([]byte(Standing{combiner, n}.Bytes()))
	f.Add([]byte(Answer{nil, &partial}.Bytes()))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, b []byte) {
		if n, err := ParseNote(b); err == nil && !bytes.Equal(n.Bytes(), b) {
			t.Error("a note has two encodings")
		}
		if g, err := ParseGrant(b); err == nil && !bytes.Equal(append(g.Key.Bytes(), g.Note.Bytes()...), b) {
			t.Error("a grant has two encodings")
		}
		if s, err := ParseStanding(b); err == nil && !bytes.Equal(codec.Message(nil).Bytes(s.Combiner.Bytes()).Fixed(s.Note.Bytes()), b) {
			t.Error("a standing grant has two encodings")
		}
		if a, err := ParseAnswer(b); err == nil && !bytes.Equal(a.Bytes(), b) {
			t.Error("an answer has two encodings")
		}
		if p, err := ParsePlea(b); err == nil && !bytes.Equal(p.Bytes(), b) {
			t.Error("a request has two encodings")
		}
	})
}
