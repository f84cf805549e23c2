package wire

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxTitle is the most bytes in a title.
const MaxTitle = 100

// A Title is a provider's or a team's name for people. It has a signature of its own, by the
// certificate that signed their key, so that owners' earlier software still accepts that key.
type Title struct {
	Text      string     `json:"text"`
	Signature ledger.Hex `json:"signature"`
}

// SignedBytes returns what the signature covers.
func (t Title) SignedBytes(ledgerID ledger.Hash, name string) []byte {
	return codec.New("title", ledgerID).String(name).String(t.Text)
}

// Check accepts no title, or a plain one that the certificate in by has signed.
func (t Title) Check(ledgerID ledger.Hash, name string, by ledger.Attestation) error {
	if t.Text == "" && t.Signature == nil {
		return nil
	}
	// A slash would let it pass for another provider's own name.
	isOdd := func(r rune) bool { return r == '/' || !unicode.IsPrint(r) }
	if len(t.Text) > MaxTitle || !utf8.ValidString(t.Text) || strings.TrimSpace(t.Text) == "" || strings.ContainsFunc(t.Text, isOdd) {
		return ledger.ErrInvalid.Errorf("a name for people is one line of up to %d bytes, with no slash", MaxTitle)
	}
	by.Signature = t.Signature
	_, _, err := by.Signer(t.SignedBytes(ledgerID, name))
	return err
}
