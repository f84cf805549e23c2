package sealed

import (
	"encoding/json"

	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxAbout is the most bytes in an about.
const MaxAbout = 4 << 10

// An Annex is the part of a note that format 1 has no field for. A grant carries it along unchanged.
type Annex struct {
	About     string // JSON
	Signature string // the depositor's, on Note.AboutBytes
}

func (n *Note) annex() *Annex     { return &n.Annex }
func (g *Grant) annex() *Annex    { return &g.Note.Annex }
func (s *Standing) annex() *Annex { return &s.Note.Annex }

func (a Annex) bytes() codec.Message {
	if a == (Annex{}) {
		return nil
	}
	return codec.Message(nil).String(a.About).String(a.Signature)
}

// readAnnex takes mere padding, or too little of it, for empty fields.
func readAnnex(in *codec.Reader) Annex {
	return Annex{About: in.String(MaxAbout), Signature: in.String(maxSignature)}
}

// usualAbout is the most bytes that SetAbout uses, so that a batch can be planned before its files are read.
const usualAbout = 600

// SetAbout leaves the note as it is for the zero About. Of a long one it keeps what people read.
func (n *Note) SetAbout(about clinical.About) {
	if about == (clinical.About{}) {
		return
	}
	encoded := wire.Encode(about)
	if len(encoded) > usualAbout {
		const worstEscape = 6
		encoded = wire.Encode(clinical.About{Title: text.Clip(about.Title, (usualAbout-100)/worstEscape), Kind: about.Kind, Date: about.Date})
	}
	n.Annex.About = string(encoded)
}

// MostSealed returns how large an owner's own note can be once it has its about and is sealed.
func (n Note) MostSealed() int {
	const lengths = 3 * 4
	size := len(n.Bytes()) + lengths + usualAbout
	return size + -size&(sealedStep-1) + crypto.SealOverhead
}

// About returns what the note says, unverified, or else what its name does.
func (n Note) About() clinical.About {
	var about clinical.About
	if json.Unmarshal([]byte(n.Annex.About), &about) != nil || about.Tidy().Title == "" {
		return clinical.Named(n.Name)
	}
	return about.Tidy()
}

// AboutBytes is what a depositor signs beside OriginBytes, or a patient could change a verified result's date.
func (n Note) AboutBytes(ledgerID ledger.Hash, organisation string, r *ledger.Record) []byte {
	return codec.New("about", ledgerID).Bytes(n.OriginBytes(ledgerID, organisation, r)).String(n.Annex.About)
}

// AboutIsSigned reports whether the certificate of the note's origin signed its about too.
func (n Note) AboutIsSigned(ledgerID ledger.Hash, r *ledger.Record) bool {
	by := *n.Origin
	by.Signature = []byte(n.Annex.Signature)
	_, _, err := by.Signer(n.AboutBytes(ledgerID, by.Organisation, r))
	return err == nil
}
