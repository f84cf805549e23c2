// Package calls is one identity's calls to the chaincode: their encoding, their
// retries, agreed answers, and the reads that every job shares. It touches no seed and no blob.
package calls

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Ledger is client.Ledger, which says what each method must do.
type Ledger interface {
	Evaluate(ctx context.Context, call wire.Call) ([]byte, error)
	EvaluateEach(ctx context.Context, call wire.Call) []wire.Answer
	Endorse(ctx context.Context, call wire.Call) (ledger.Checkpoint, error)
	Submit(ctx context.Context, call wire.Call) ([]byte, error)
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
}

// LedgerID returns the ledger's identity, which every signature covers.
// Until the first agreed answer, that is one peer's word.
func (c *Caller) LedgerID(ctx context.Context) (ledger.Hash, error) {
	if id := c.agreedID.Load(); id != nil {
		return *id, nil
	}
	if id := c.id.Load(); id != nil && !IsAgreeing(ctx) {
		return *id, nil
	}
	info, err := Query[wire.Info](ctx, c, To("GetLedger"))
	if err == nil {
		c.id.Store(&info.Ledger)
	}
	return info.Ledger, err
}

// VerifyAs checks that the holder of a certificate with this name signed the message.
func (c *Caller) VerifyAs(name string, by *ledger.Attestation, message []byte, at time.Time) (ledger.Identity, error) {
	identity, err := c.Trust.Attested(by, message, at)
	if err == nil && identity.Name() != name {
		return ledger.Identity{}, ledger.ErrIntegrity.Errorf("%q signed in place of %q", identity.Name(), name)
	}
	return identity, err
}

// To makes a call, and writes each argument as fmt prints it.
func To(function string, args ...any) wire.Call {
	c := wire.Call{Function: function}
	for _, arg := range args {
		c.Args = append(c.Args, fmt.Sprint(arg))
	}
	return c
}

// Encode returns a value as JSON.
func Encode[T any](value T) []byte {
	encoded, err := json.Marshal(value)
	if err != nil {
		panic(err) // only a time outside the years 0 to 9999 can fail, and callers check theirs
	}
	return encoded
}

// JSON is Encode for an argument.
func JSON[T any](value T) string { return string(Encode(value)) }

// Decode reads the JSON result of a call that did not fail.
func Decode[T any](raw []byte, err error) (value T, _ error) {
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(raw, &value); err != nil {
		return value, ledger.ErrIntegrity.Errorf("the peer's answer is malformed: %w", err)
	}
	return value, nil
}

// Read returns one peer's answer, or an agreed one under Agreeing.
func (c *Caller) Read(ctx context.Context, call wire.Call) ([]byte, error) {
	if IsAgreeing(ctx) {
		return c.agree(ctx, call)
	}
	return c.Ledger.Evaluate(ctx, call)
}

// Query is Read for a result in JSON. It takes no refusal on one peer's word.
func Query[T any](ctx context.Context, c *Caller, call wire.Call) (T, error) {
	return Doubting(ctx, func(ctx context.Context) (T, error) { return Decode[T](c.Read(ctx, call)) })
}

// QueryList asks about items in pages, and requires one answer for each.
func QueryList[Out, In any](ctx context.Context, c *Caller, items []In, pageSize int, ask func(page []In) wire.Call) ([]Out, error) {
	all := make([]Out, 0, len(items))
	for page := range slices.Chunk(items, pageSize) {
		answers, err := Doubting(ctx, func(ctx context.Context) ([]Out, error) {
			answers, err := Decode[[]Out](c.Read(ctx, ask(page)))
			if err == nil && len(answers) != len(page) {
				err = ledger.ErrIntegrity.Errorf("the peer gave %d answers to %d questions", len(answers), len(page))
			}
			return answers, err
		})
		if err != nil {
			return nil, err
		}
		all = append(all, answers...)
	}
	return all, nil
}

// QueryPages returns a whole list, of which a function gives the page after an item's key.
func QueryPages[T any](ctx context.Context, c *Caller, pageSize int, ask func(after string) wire.Call, keyOf func(T) string) (all []T, err error) {
	seen := map[string]bool{}
	for after := ""; !seen[after]; after = keyOf(all[len(all)-1]) {
		seen[after] = true
		page, err := Query[[]T](ctx, c, ask(after))
		if all = append(all, page...); err != nil || len(page) < pageSize {
			return all, err
		}
	}
	return nil, ledger.ErrIntegrity.Errorf("the peer's list goes round in a circle")
}

// ListTo is the ask of QueryList, for functions that take their list as the only argument.
func ListTo[In any](function string) func([]In) wire.Call {
	return func(page []In) wire.Call { return To(function, JSON(page)) }
}
