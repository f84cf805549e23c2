package sealed

import (
	"crypto/ed25519"
	"strings"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Letter is what a record for keeping house says. One that others could have written too is signed: by a
// patient's contact key, or with a provider's certificate. The signature covers the record's ID, so a copy elsewhere is void.
type Letter struct {
	Body []byte // JSON
	By   ledger.Attestation
}

// SignedBytes returns what the signature covers.
func (l Letter) SignedBytes(ledgerID ledger.Hash, id ledger.ID) []byte {
	return codec.New("letter", ledgerID).Fixed(id[:]).Bytes(l.Body)
}

// SignedWith returns the letter with a contact key's signature.
func (l Letter) SignedWith(key ed25519.PrivateKey, ledgerID ledger.Hash, id ledger.ID) Letter {
	return Letter{l.Body, ledger.Attestation{Signature: ed25519.Sign(key, l.SignedBytes(ledgerID, id))}}
}

// Note returns the note of a record that holds the letter.
func (l Letter) Note() Note {
	return Note{Annex: Annex{Letter: string(appendAttestation(codec.Message(nil).Bytes(l.Body), &l.By))}}
}

// Letter returns the zero letter for a note that holds none.
func (n Note) Letter() Letter {
	in := codec.NewReader(strings.NewReader(n.Annex.Letter))
	letter := Letter{in.Bytes(wire.MaxSealed), *readAttestation(in)}
	if in.End() != nil {
		return Letter{}
	}
	return letter
}
