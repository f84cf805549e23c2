package sealed

import (
	"bytes"
	"crypto/ed25519"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxLabel is the most bytes in a label.
const MaxLabel = 200

// A Caption is what an owner chose to show with a grant: so much of the record's name, and a label such as their own name.
type Caption struct{ Name, Label string }

func captionContext(ledgerID ledger.Hash, order *wire.Order) codec.Message {
	return codec.New("caption", ledgerID).Fixed(order.Record[:]).Uint(order.Sequence).String(order.Provider)
}

func (c Caption) bytes() codec.Message { return codec.Message(nil).String(c.Name).String(c.Label) }

// Seal signs the caption with the record's key, since anyone can seal to a public one.
func (c Caption) Seal(to ledger.PublicKey, ledgerID ledger.Hash, order *wire.Order, signer ed25519.PrivateKey) ([]byte, error) {
	signature := ed25519.Sign(signer, captionContext(ledgerID, order).Fixed(c.bytes()))
	return Seal(to, captionContext(ledgerID, order), c.bytes().Fixed(signature))
}

// OpenCaption returns the zero caption for one that is absent or forged.
func OpenCaption(key crypto.SealingKey, ledgerID ledger.Hash, order *wire.Order, signer ledger.PublicKey, encoded []byte) Caption {
	caption, _ := Open(key, captionContext(ledgerID, order), encoded, func(b []byte) (Caption, error) {
		in := codec.NewReader(bytes.NewReader(b))
		c := Caption{in.String(ledger.MaxFileName), in.String(MaxLabel)}
		if signature := in.Fixed(ed25519.SignatureSize); in.End() != nil || !signer.Signed(captionContext(ledgerID, order).Fixed(c.bytes()), signature) {
			return Caption{}, ledger.ErrBadSignature
		}
		return c, nil
	})
	return caption
}

// MemoContext is what a provider's own copy of a request's purpose is sealed under.
func MemoContext(ledgerID ledger.Hash, id ledger.ID) codec.Message {
	return codec.New("memo", ledgerID).Fixed(id[:])
}
