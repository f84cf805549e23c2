package sealed

import (
	"bytes"
	"testing"

	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A depositor or a provider chooses these bytes. Each message has one encoding.
func FuzzSealedMessages(f *testing.F) {
	by := &ledger.Attestation{Organisation: "LabMSP", Certificate: []byte("certificate"), Signature: []byte("signature")}
	n := Note{"result.hl7", "application/hl7v2", ledger.Hash{1}, by}
	f.Add([]byte(n.Bytes()))
	f.Add([]byte(Grant{must.Get(crypto.ParseUnlockedKey(crypto.Origin().Bytes()[crypto.ShardSize:])), n}.Bytes()))
	f.Add([]byte(Plea{"Claim 4711", by}.Bytes()))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, b []byte) {
		if n, err := ParseNote(b); err == nil && !bytes.Equal(n.Bytes(), b) {
			t.Error("a note has two encodings")
		}
		if g, err := ParseGrant(b); err == nil && !bytes.Equal(append(g.Key.Bytes(), g.Note.Bytes()...), b) {
			t.Error("a grant has two encodings")
		}
		if p, err := ParsePlea(b); err == nil && !bytes.Equal(p.Bytes(), b) {
			t.Error("a request has two encodings")
		}
	})
}
