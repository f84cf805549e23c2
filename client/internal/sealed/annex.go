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

// An Annex is the part of a note that format 1 has no field for. A grant carries the first two along, and part of the last.
type Annex struct {
	About     string // JSON
	Signature string // the depositor's, on Note.AboutBytes
	Filings   string // in a grant to a contact, as JSON
	Letter    string // in a record that is only for keeping house
	Heritage  string // in a record that was moved from another key, as JSON
}

func (n *Note) annex() *Annex     { return &n.Annex }
func (g *Grant) annex() *Annex    { return &g.Note.Annex }
func (s *Standing) annex() *Annex { return &s.Note.Annex }

func (a Annex) bytes() codec.Message {
	if a == (Annex{}) {
		return nil
	}
	m := codec.Message(nil).String(a.About).String(a.Signature)
	if a.Filings+a.Letter+a.Heritage == "" {
		return m
	}
	if m = m.String(a.Filings).String(a.Letter); a.Heritage == "" {
		return m
	}
	return m.String(a.Heritage)
}

// readAnnex takes mere padding, or too little of it, for empty fields.
func readAnnex(in *codec.Reader) Annex {
	return Annex{
		About: in.String(MaxAbout), Signature: in.String(maxSignature),
		Filings: in.String(wire.MaxSealed), Letter: in.String(wire.MaxSealed), Heritage: in.String(wire.MaxSealed),
	}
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

// Links tie a delivery to others. They stand in its about, so its sender's signature covers them.
type Links struct {
	Replaces ledger.ID `json:"replaces,omitzero"`
	// Retraction is an ID that only the sender can reserve, by which it says that this record was sent in error.
	Retraction ledger.ID `json:"retraction,omitzero"`
}

// SetLinks must follow SetAbout.
func (n *Note) SetLinks(links Links) {
	both := struct {
		clinical.About
		Links
	}{Links: links}
	if n.Annex.About != "" {
		both.About = n.About()
	}
	n.Annex.About = string(wire.Encode(both))
}

// Links returns what the note says, unverified.
func (n Note) Links() (links Links) {
	if json.Unmarshal([]byte(n.Annex.About), &links) != nil {
		return Links{}
	}
	return links
}

// A Filing is a patient's word that a record belongs under their number with the provider that it is granted to.
type Filing struct {
	Number     string     `json:"number"`
	Generation int        `json:"generation"`
	Signature  ledger.Hex `json:"signature"` // by the contact's key
}

// SignedBytes returns what the signature covers.
func (f Filing) SignedBytes(ledgerID ledger.Hash, provider string, record ledger.ID) []byte {
	return codec.New("filing", ledgerID).String(provider).String(f.Number).Uint(uint64(f.Generation)).Fixed(record[:])
}

// Filings returns what a grant's note says, unverified.
func (n Note) Filings() (filings []Filing) {
	if json.Unmarshal([]byte(n.Annex.Filings), &filings) != nil {
		return nil
	}
	return filings
}

// MostSealed returns how large an owner's own note can be once it has its about and is sealed.
func (n Note) MostSealed() int {
	const lengths = 3 * 4
	size := len(n.Bytes()) + lengths + usualAbout + len(n.Annex.bytes())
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
