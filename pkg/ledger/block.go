package ledger

import (
	"crypto/ed25519"
	"io"
	"math"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// A Block is one link of the static chain. Heights count from 1, and the first
// block's Previous is the ledger's identity.
type Block struct {
	Height    uint64    `json:"height"`
	Previous  Hash      `json:"previous"`
	Published time.Time `json:"published"`
	Record    Record    `json:"record"`
}

// A Head is the chain's length and its last block's hash. The head of an empty
// chain has the ledger's identity.
type Head struct {
	Length uint64 `json:"length"`
	Hash   Hash   `json:"hash"`
}

// Bytes returns the block's one encoding.
func (b *Block) Bytes() []byte {
	m := codec.Message(nil).Uint(b.Height).Fixed(b.Previous[:]).Time(b.Published)
	return b.Record.appendBody(m).Fixed(b.Record.Signature)
}

// Hash returns the paper's d_b.
func (b *Block) Hash(ledger Hash) Hash { return codec.New("block", ledger).Fixed(b.Bytes()).Hash() }

// ReadBlock decodes one block. It checks no hash or signature.
func ReadBlock(source io.Reader) (Block, error) {
	in := codec.NewReader(source)
	b := Block{Height: in.Uint(math.MaxInt64), Previous: in.Array(), Published: in.Time()}
	r := &b.Record
	r.Pool, r.Size, r.Width = in.String(MaxPoolName), int64(in.Uint(MaxFileSize)), int64(in.Uint(MaxFileSize))
	r.CiphertextDigest, r.PlaintextDigest = in.Array(), in.Array()
	r.ControlShard, r.NoteDigest = in.Fixed(len(crypto.ControlShard{})), in.Array()
	r.SigningKey, r.SealingKey, r.Inline = in.Array(), in.Array(), in.Bool()
	if in.Bool() {
		r.Deposit = &Deposit{Key: in.Array(), Signature: in.Fixed(ed25519.SignatureSize)}
	}
	r.Signature, r.ID = in.Fixed(ed25519.SignatureSize), IDOf(r.SigningKey)
	return b, in.Err()
}
