package ledger

import (
	"crypto/ed25519"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// A Record is the paper's D_b: all that the static chain says about one file.
type Record struct {
	ID               ID        `json:"id"`
	Pool             string    `json:"pool"`
	Size             int64     `json:"size"`
	Width            int64     `json:"width"`
	CiphertextDigest Hash      `json:"ciphertext_digest"`
	PlaintextDigest  Hash      `json:"plaintext_digest"`
	ControlShard     Hex       `json:"control_shard"`
	NoteDigest       Hash      `json:"note_digest"` // of the sealed file name and type
	SigningKey       PublicKey `json:"signing_key"`
	SealingKey       PublicKey `json:"sealing_key"`
	Inline           bool      `json:"inline"` // the ciphertext is on the chain, not in the blob store
	Deposit          *Deposit  `json:"deposit,omitempty"`
	Signature        Hex       `json:"signature"` // by SigningKey, or by Deposit.Key
}

// A Deposit is an owner's permission for another key to sign one record.
type Deposit struct {
	Key       PublicKey `json:"key"`
	Signature Hex       `json:"signature"`
}

// Shape returns how the file is cut into pads.
func (r *Record) Shape() crypto.Shape { return crypto.Shape{Size: r.Size, Width: r.Width} }

// SignedBytes returns what the record's signature covers.
func (r *Record) SignedBytes(ledger Hash) []byte { return r.appendBody(codec.New("record", ledger)) }

func (r *Record) appendBody(m codec.Message) codec.Message {
	m = m.String(r.Pool).Uint(uint64(r.Size)).Uint(uint64(r.Width)).
		Fixed(r.CiphertextDigest[:]).Fixed(r.PlaintextDigest[:]).Fixed(r.ControlShard).Fixed(r.NoteDigest[:]).
		Fixed(r.SigningKey[:]).Fixed(r.SealingKey[:]).Bool(r.Inline).Bool(r.Deposit != nil)
	if r.Deposit != nil {
		m = m.Fixed(r.Deposit.Key[:]).Fixed(r.Deposit.Signature)
	}
	return m
}

// DepositBytes returns what an owner signs to let depositKey sign their record.
func DepositBytes(ledger Hash, sealingKey, depositKey PublicKey) []byte {
	return codec.New("deposit", ledger).Fixed(sealingKey[:]).Fixed(depositKey[:])
}

// Verify checks the record's form, its ID and its signatures.
func (r *Record) Verify(ledger Hash) error {
	if err := r.checkForm(); err != nil {
		return err
	}
	if r.ID != IDOf(r.SigningKey) {
		return ErrBadSignature.Errorf("record %s is not named after its signing key", r.ID.Short())
	}
	signer := r.SigningKey
	if r.Deposit != nil {
		if !signer.Signed(DepositBytes(ledger, r.SealingKey, r.Deposit.Key), r.Deposit.Signature) {
			return ErrBadSignature.Errorf("the owner did not authorise deposit %s", r.ID.Short())
		}
		signer = r.Deposit.Key
	}
	if !signer.Signed(r.SignedBytes(ledger), r.Signature) {
		return ErrBadSignature.Errorf("the signature on record %s is not valid", r.ID.Short())
	}
	return nil
}

func (r *Record) checkForm() error {
	switch {
	case r.Size < 0 || r.Size > MaxFileSize:
		return ErrLimit.Errorf("a record holds 0 to %d bytes, not %d", int64(MaxFileSize), r.Size)
	case r.Inline && r.Size > MaxInlineSize:
		return ErrLimit.Errorf("an inline record holds at most %d bytes, not %d", MaxInlineSize, r.Size)
	case r.Width < crypto.MinWidth || r.Width > MaxFileSize || r.Shape().Pads() > MaxShards:
		return ErrInvalid.Errorf("a record of %d bytes cannot have pads of %d bytes", r.Size, r.Width)
	case len(r.ControlShard) != len(crypto.ControlShard{}):
		return ErrInvalid.Errorf("a control shard has %d bytes, not %d", len(crypto.ControlShard{}), len(r.ControlShard))
	}
	return CheckPoolName(r.Pool)
}

// Signed reports whether signature is this Ed25519 key's, on message.
func (k PublicKey) Signed(message, signature []byte) bool {
	return ed25519.Verify(k[:], message, signature)
}

// A Tombstone is the owner's signed word that a record's key was to be destroyed.
type Tombstone struct {
	Record      ID        `json:"record"`
	Signature   Hex       `json:"signature"`
	Erased      time.Time `json:"erased,omitzero"`
	Transaction string    `json:"transaction,omitempty"`
}

// SignedBytes returns what the tombstone's signature covers. The ID alone is not
// enough, since a ledger that was restored from a backup can give it to a new record.
func (t *Tombstone) SignedBytes(ledger Hash, record *Record) []byte {
	return codec.New("erase", ledger).Fixed(t.Record[:]).Fixed(record.Signature)
}

// Verify checks that the record's owner signed the tombstone.
func (t *Tombstone) Verify(ledger Hash, record *Record) error {
	if t.Record != record.ID || !record.SigningKey.Signed(t.SignedBytes(ledger, record), t.Signature) {
		return ErrBadSignature.Errorf("the owner of %s did not sign its erasure", record.ID.Short())
	}
	return nil
}

// An Entry is a record with what has become of it.
type Entry struct {
	Record    Record     `json:"record"`
	Published time.Time  `json:"published"`
	Block     uint64     `json:"block,omitempty"` // 0 until it is linked
	Tombstone *Tombstone `json:"tombstone,omitempty"`
}
