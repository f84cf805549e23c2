package client

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"io"

	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type (
	// A Call is one invocation of a chaincode function: its Function, Args and Private data, and perhaps its one Endorser.
	Call = wire.Invocation
	// An Answer is what one Peer said: a Result or an Err.
	Answer = wire.Answer
)

// A Ledger reaches the chaincode as one Fabric identity. It need not be trusted: before the SDK
// shares a key, deletes a blob or reports success, it checks a majority's signatures from Endorse.
type Ledger interface {
	// Evaluate asks one peer, and changes nothing.
	Evaluate(ctx context.Context, call Call) ([]byte, error)
	// EvaluateEach asks every peer that it knows.
	EvaluateEach(ctx context.Context, call Call) []Answer
	// Endorse collects the endorsements of a call, and does not submit it.
	Endorse(ctx context.Context, call Call) (ledger.Checkpoint, error)
	// Submit returns once peers say that the call has committed. Any error but
	// ledger.ErrUnknownOutcome means that they say it did not.
	Submit(ctx context.Context, call Call) ([]byte, error)
	// Epochs calls handle with the Fabric block of each commit of an epoch, from
	// the given block on, or from now for 0. It returns when the stream breaks.
	Epochs(ctx context.Context, fromBlock uint64, handle func(block uint64)) error
}

// Blobs stores ciphertexts under their SHA-256.
type Blobs interface {
	// Put stores what write writes, under the digest that write returns. The blob
	// is durable when Put returns nil, and absent if write failed.
	Put(ctx context.Context, write func(io.Writer) (ledger.Hash, error)) error
	// Open fails with ledger.ErrNotFound if there is no such blob.
	Open(ctx context.Context, digest ledger.Hash) (io.ReadCloser, error)
	// Delete succeeds if the blob is already gone.
	Delete(ctx context.Context, digest ledger.Hash) error
	// List visits every blob.
	List(ctx context.Context, visit func(Blob) error) error
}

// A Blob is an entry of a blob store's listing: a Digest, a Size, and when it was Modified.
type Blob = ciphertexts.Blob

// Credentials are a Fabric identity with its private key. An identity that a relay lends has no Key.
type Credentials struct {
	Organisation string // the MSP ID
	Certificate  *x509.Certificate
	Key          crypto.Signer
}

// Identity returns who the certificate names.
func (c Credentials) Identity() ledger.Identity {
	return ledger.Identity{Organisation: c.Organisation, CommonName: c.Certificate.Subject.CommonName}
}

// Attest signs a message.
func (c Credentials) Attest(message []byte) (ledger.Attestation, error) {
	if c.Key == nil {
		return ledger.Attestation{}, ledger.ErrForbidden.Errorf("this needs a Fabric identity of your own, and a relay only lends one")
	}
	hash := crypto.Hash(0)
	if _, whole := c.Key.Public().(ed25519.PublicKey); !whole {
		digest := sha256.Sum256(message)
		message, hash = digest[:], crypto.SHA256
	}
	signature, err := c.Key.Sign(rand.Reader, message, hash)
	return ledger.Attestation{Organisation: c.Organisation, Certificate: c.Certificate.Raw, Signature: signature}, err
}
