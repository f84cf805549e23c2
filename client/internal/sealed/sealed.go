// Package sealed has the messages that travel sealed by HPKE, whose bytes
// docs/spec.md gives. It makes no call.
package sealed

import (
	"bytes"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	sealedStep   = 256 // messages are padded to a multiple, to blur the length of a name or purpose
	maxSignature = 256
)

// Seal pads a message and encrypts it. It is for what opens no record: secrets.go has the rest.
func Seal(recipient ledger.PublicKey, context, message codec.Message) ([]byte, error) {
	return sealWith(recipient, context, message, nil)
}

// sealWith puts an annex where the padding starts. A reader who knows none passes over it.
func sealWith(recipient ledger.PublicKey, context, message, annex codec.Message) ([]byte, error) {
	padded := codec.Message(nil).Bytes(message).Fixed(annex)
	return crypto.Seal(recipient, context, padded.Fixed(make([]byte, -len(padded)&(sealedStep-1))))
}

// Open reverses Seal, and parses the message. If that holds a note, the note gets its annex.
func Open[T any](key crypto.SealingKey, context, sealed []byte, parse func([]byte) (T, error)) (value T, err error) {
	padded, err := key.Open(context, sealed)
	if err != nil {
		return value, ledger.ErrIntegrity.Errorf("%w", err)
	}
	in := codec.NewReader(bytes.NewReader(padded))
	message := in.Bytes(len(padded))
	if err = in.Err(); err == nil {
		value, err = parse(message)
	}
	if err != nil {
		return value, ledger.ErrIntegrity.Errorf("a sealed message is malformed: %w", err)
	}
	if holder, has := any(&value).(interface{ annex() *Annex }); has {
		*holder.annex() = readAnnex(in)
	}
	return value, nil
}

func appendAttestation(m codec.Message, a *ledger.Attestation) codec.Message {
	return m.String(a.Organisation).Bytes(a.Certificate).Bytes(a.Signature)
}

func readAttestation(in *codec.Reader) *ledger.Attestation {
	return &ledger.Attestation{Organisation: in.String(ledger.MaxName), Certificate: in.Bytes(ledger.MaxCertificate), Signature: in.Bytes(maxSignature)}
}

// A Note is what only a record's owner, and those they grant it, know about it.
type Note struct {
	Name, MediaType string
	Content         ledger.Hash // SHA-256 of the file, by which Put knows it again; zero in a grant
	Origin          *ledger.Attestation
	Annex           Annex
}

// Seal is for the note's own record.
func (n Note) Seal(ledgerID ledger.Hash, r *ledger.Record) ([]byte, error) {
	return sealWith(r.SealingKey, NoteContext(ledgerID, r.ID), n.Bytes(), n.Annex.bytes())
}

// NoteContext is what a note is sealed under.
func NoteContext(ledgerID ledger.Hash, id ledger.ID) codec.Message {
	return codec.New("note", ledgerID).Fixed(id[:])
}

// Bytes returns the one encoding.
func (n Note) Bytes() codec.Message {
	m := codec.Message(nil).String(n.Name).String(n.MediaType).Fixed(n.Content[:]).Bool(n.Origin != nil)
	if n.Origin != nil {
		m = appendAttestation(m, n.Origin)
	}
	return m
}

// ParseNote reverses Bytes.
func ParseNote(b []byte) (Note, error) {
	in := codec.NewReader(bytes.NewReader(b))
	n := Note{Name: in.String(ledger.MaxFileName), MediaType: in.String(ledger.MaxMediaType), Content: in.Array()}
	if in.Bool() {
		n.Origin = readAttestation(in)
	}
	return n, in.End()
}

// OriginBytes is what a depositor signs with its Fabric certificate.
func (n Note) OriginBytes(ledgerID ledger.Hash, organisation string, r *ledger.Record) []byte {
	return codec.New("origin", ledgerID).String(organisation).Fixed(r.ID[:]).
		Fixed(r.CiphertextDigest[:]).Fixed(r.PlaintextDigest[:]).String(n.Name).String(n.MediaType)
}

// A Grant opens one record in one epoch.
type Grant struct {
	Key  crypto.UnlockedKey
	Note Note
}

// GrantContext is what a grant is sealed under.
func GrantContext(ledgerID ledger.Hash, id ledger.ID, epoch uint64, provider string) codec.Message {
	return codec.New("grant", ledgerID).Fixed(id[:]).Uint(epoch).String(provider)
}

func (g Grant) bytes() codec.Message {
	g.Note.Content = ledger.Hash{} // it would confirm a guess after the grant has died
	return codec.Message(g.Key.Bytes()).Fixed(g.Note.Bytes())
}

// ParseGrant reads what SealTo sealed.
func ParseGrant(b []byte) (g Grant, err error) {
	if g.Key, err = crypto.ParseUnlockedKey(b[:min(len(b), crypto.KeySize)]); err == nil {
		g.Note, err = ParseNote(b[crypto.KeySize:])
	}
	return g, err
}

// A Plea is the content of a request.
type Plea struct {
	Purpose string
	By      *ledger.Attestation
}

// PleaContext is what a plea is sealed under.
func PleaContext(ledgerID ledger.Hash, id ledger.ID, provider string) codec.Message {
	return codec.New("request", ledgerID).Fixed(id[:]).String(provider)
}

// SignedBytes is what the provider signs with its Fabric certificate.
func (p Plea) SignedBytes(context codec.Message) []byte {
	return codec.Message(bytes.Clone(context)).String(p.Purpose)
}

// Bytes returns the one encoding.
func (p Plea) Bytes() codec.Message {
	return appendAttestation(codec.Message(nil).String(p.Purpose), p.By)
}

// ParsePlea reverses Bytes.
func ParsePlea(b []byte) (Plea, error) {
	in := codec.NewReader(bytes.NewReader(b))
	p := Plea{in.String(ledger.MaxPurpose), readAttestation(in)}
	return p, in.End()
}
