package client

import (
	"bytes"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The three messages that travel sealed by HPKE: notes, grants and requests.
// docs/spec.md gives their bytes.

const (
	sealedStep   = 256 // messages are padded to a multiple, to blur the length of a name or purpose
	maxSignature = 256
)

func seal(recipient ledger.PublicKey, context, message codec.Message) ([]byte, error) {
	padded := codec.Message(nil).Bytes(message)
	return crypto.Seal(recipient, context, padded.Fixed(make([]byte, -len(padded)&(sealedStep-1))))
}

func unseal[T any](key crypto.SealingKey, context, sealed []byte, parse func([]byte) (T, error)) (value T, err error) {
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
	return value, nil
}

func appendAttestation(m codec.Message, a *ledger.Attestation) codec.Message {
	return m.String(a.Organisation).Bytes(a.Certificate).Bytes(a.Signature)
}

func readAttestation(in *codec.Reader) *ledger.Attestation {
	return &ledger.Attestation{Organisation: in.String(ledger.MaxName), Certificate: in.Bytes(ledger.MaxCertificate), Signature: in.Bytes(maxSignature)}
}

// A note is what only a record's owner, and those they grant it, know about it.
type note struct {
	name, mediaType string
	content         ledger.Hash // SHA-256 of the file, by which Put knows it again; zero in a grant
	origin          *ledger.Attestation
}

func noteContext(ledgerID ledger.Hash, id ledger.ID) codec.Message {
	return codec.New("note", ledgerID).Fixed(id[:])
}

func (n note) bytes() codec.Message {
	m := codec.Message(nil).String(n.name).String(n.mediaType).Fixed(n.content[:]).Bool(n.origin != nil)
	if n.origin != nil {
		m = appendAttestation(m, n.origin)
	}
	return m
}

func parseNote(b []byte) (note, error) {
	in := codec.NewReader(bytes.NewReader(b))
	n := note{name: in.String(ledger.MaxFileName), mediaType: in.String(ledger.MaxMediaType), content: in.Array()}
	if in.Bool() {
		n.origin = readAttestation(in)
	}
	return n, in.End()
}

// originBytes is what a depositor signs with its Fabric certificate.
func (n note) originBytes(ledgerID ledger.Hash, organisation string, r *ledger.Record) []byte {
	return codec.New("origin", ledgerID).String(organisation).Fixed(r.ID[:]).
		Fixed(r.CiphertextDigest[:]).Fixed(r.PlaintextDigest[:]).String(n.name).String(n.mediaType)
}

// A grant opens one record in one epoch.
type grant struct {
	key  crypto.UnlockedKey
	note note
}

func grantContext(ledgerID ledger.Hash, id ledger.ID, epoch uint64, provider string) codec.Message {
	return codec.New("grant", ledgerID).Fixed(id[:]).Uint(epoch).String(provider)
}

func (g grant) bytes() codec.Message {
	g.note.content = ledger.Hash{} // it would confirm a guess after the grant has died
	return codec.Message(g.key.Bytes()).Fixed(g.note.bytes())
}

func parseGrant(b []byte) (g grant, err error) {
	if g.key, err = crypto.ParseUnlockedKey(b[:min(len(b), crypto.KeySize)]); err == nil {
		g.note, err = parseNote(b[crypto.KeySize:])
	}
	return g, err
}

// A plea is the content of a request.
type plea struct {
	purpose string
	by      *ledger.Attestation
}

func pleaContext(ledgerID ledger.Hash, id ledger.ID, provider string) codec.Message {
	return codec.New("request", ledgerID).Fixed(id[:]).String(provider)
}

func (p plea) signedBytes(context codec.Message) []byte {
	return codec.Message(bytes.Clone(context)).String(p.purpose)
}

func (p plea) bytes() codec.Message {
	return appendAttestation(codec.Message(nil).String(p.purpose), p.by)
}

func parsePlea(b []byte) (plea, error) {
	in := codec.NewReader(bytes.NewReader(b))
	p := plea{in.String(ledger.MaxPurpose), readAttestation(in)}
	return p, in.End()
}

// verifyAs checks that the holder of a certificate with this name signed the message.
func (c *Client) verifyAs(name string, by *ledger.Attestation, message []byte, at time.Time) (ledger.Identity, error) {
	identity, err := by.Verify(message, c.trust.Roots, at)
	if err == nil && identity.Name() != name {
		return ledger.Identity{}, ledger.ErrIntegrity.Errorf("%q signed in place of %q", identity.Name(), name)
	}
	return identity, err
}
