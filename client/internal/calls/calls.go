// Package calls is one identity's calls to the chaincode: reads on one peer's word, answers that a majority
// has signed, retries, and the reads that every job shares. It touches no seed and no blob.
package calls

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Ledger is client.Ledger, which says what each method must do.
type Ledger interface {
	Evaluate(ctx context.Context, call wire.Invocation) ([]byte, error)
	EvaluateEach(ctx context.Context, call wire.Invocation) []wire.Answer
	Endorse(ctx context.Context, call wire.Invocation) (ledger.Checkpoint, error)
	Submit(ctx context.Context, call wire.Invocation) ([]byte, error)
	Epochs(ctx context.Context, fromBlock uint64, handle func(block uint64)) error
	// Claims is Epochs for claims, from now on. A ledger that cannot follow them returns only when ctx ends.
	Claims(ctx context.Context, handle func(block uint64)) error
	wire.WriteFollower
	wire.TickCounter
}

// A Caller is one Fabric identity on one ledger.
type Caller struct {
	Ledger      Ledger
	Trust       ledger.Trust
	Identity    ledger.Identity
	Borrowed    bool          // from a relay, so Attest fails
	Certificate func() []byte // DER; it changes when it is renewed
	Attest      func(message []byte) (ledger.Attestation, error)

	id, agreedID atomic.Pointer[ledger.Hash]
	outcomes     Gatherer[ledger.ID, wire.Outcome]
}

// VerifyAs checks that the holder of a certificate with this name signed the message.
func (c *Caller) VerifyAs(name string, by *ledger.Attestation, message []byte, at time.Time) (ledger.Identity, error) {
	identity, err := c.Trust.Attested(by, message, at)
	if err == nil && identity.Name() != name {
		return ledger.Identity{}, ledger.ErrIntegrity.Errorf("%q signed in place of %q", identity.Name(), name)
	}
	return identity, err
}
