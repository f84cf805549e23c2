package sealed

import (
	"bytes"
	"testing"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A depositor, a provider or a steward chooses these bytes. Each message has one encoding.
func FuzzSealedMessages(f *testing.F) {
	by := &ledger.Attestation{Organisation: "LabMSP", Certificate: []byte("certificate"), Signature: []byte("signature")}
	n := Note{"result.hl7", "application/hl7v2", ledger.Hash{1}, by, Annex{}}
	f.Add([]byte(n.Bytes()))
	f.Add([]byte(Grant{must.Get(crypto.ParseUnlockedKey(crypto.Origin().Bytes()[crypto.ShardSize:])), n}.bytes()))
	f.Add([]byte(Plea{"Claim 4711", by}.Bytes()))
	combiner, shares, _ := crypto.Seed{}.Keyring(ledger.Hash{}).OwnerKey(0).Split(2, 3)
	partial := shares[0].Answer(must.Get(crypto.ParseEncapsulatedKey(crypto.Origin().Bytes()[crypto.ShardSize:])))
	f.Add([]byte(Standing{combiner, n}.bytes()))
	f.Add([]byte(Answer{nil, &partial}.bytes()))
	f.Add(shares[0].Bytes())
	f.Add(make([]byte, len(crypto.Seed{})))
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
		if a, err := ParseAnswer(b); err == nil && !bytes.Equal(a.bytes(), b) {
			t.Error("an answer has two encodings")
		}
		if seed, err := ParseSeed(b); err == nil && !bytes.Equal(seed[:], b) {
			t.Error("a team's seed has two encodings")
		}
		if share, err := crypto.ParseShare(b); err == nil && !bytes.Equal(share.Bytes(), b) {
			t.Error("a share has two encodings")
		}
		if p, err := ParsePlea(b); err == nil && !bytes.Equal(p.Bytes(), b) {
			t.Error("a request has two encodings")
		}
	})
}

// Anyone can seal to a public key, so only the owner's signature may make a caption.
func FuzzCaptions(f *testing.F) {
	keyring, order, want := crypto.Seed{}.Keyring(ledger.Hash{}), new(wire.Order), Caption{"study/a", "Policy 12"}
	key, signer, under := keyring.ProviderKey(), keyring.SigningKey(0), captionContext(ledger.Hash{}, order)
	f.Add(must.Get(Open(key, under, must.Get(want.Seal(key.Public(), ledger.Hash{}, order, signer)), func(b []byte) ([]byte, error) { return b, nil })))
	f.Fuzz(func(t *testing.T, b []byte) {
		got := OpenCaption(key, ledger.Hash{}, order, ledger.PublicKey(signer[32:]), must.Get(Seal(key.Public(), under, b)))
		if got != want && got != (Caption{}) {
			t.Errorf("a forged caption opened: %q", got)
		}
	})
}
