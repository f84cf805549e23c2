// Package calls is one identity's calls to the chaincode: their encoding, their
// retries, and the reads that every job shares. It touches no seed and no blob.
package calls

import (
	"context"
	"encoding/json"
	"errors"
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
}

// A Caller is one Fabric identity on one ledger.
type Caller struct {
	Ledger      Ledger
	Trust       ledger.Trust
	Identity    ledger.Identity
	Certificate []byte // DER
	Attest      func(message []byte) (ledger.Attestation, error)

	id atomic.Pointer[ledger.Hash]
}

// LedgerID returns the ledger's identity, which every signature covers.
func (c *Caller) LedgerID(ctx context.Context) (ledger.Hash, error) {
	if id := c.id.Load(); id != nil {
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
	identity, err := by.Verify(message, c.Trust.Roots, at)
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

// Query returns one peer's answer.
func Query[T any](ctx context.Context, c *Caller, call wire.Call) (T, error) {
	return Decode[T](c.Ledger.Evaluate(ctx, call))
}

// QueryEach returns the answers of all peers that gave one, or else the most telling error.
func QueryEach[T any](ctx context.Context, c *Caller, call wire.Call) (values []T, failure error) {
	for _, answer := range c.Ledger.EvaluateEach(ctx, call) {
		value, err := Decode[T](answer.Result, answer.Err)
		if err == nil {
			values = append(values, value)
		} else if failure == nil || errors.Is(failure, ledger.ErrUnavailable) {
			failure = err
		}
	}
	if len(values) == 0 {
		return nil, failure
	}
	return values, nil
}

// QueryList asks about items in pages, and requires one answer for each.
func QueryList[Out, In any](ctx context.Context, c *Caller, items []In, pageSize int, ask func(page []In) wire.Call) ([]Out, error) {
	all := make([]Out, 0, len(items))
	for page := range slices.Chunk(items, pageSize) {
		answers, err := Query[[]Out](ctx, c, ask(page))
		if err != nil {
			return nil, err
		}
		if len(answers) != len(page) {
			return nil, ledger.ErrIntegrity.Errorf("the peer gave %d answers to %d questions", len(answers), len(page))
		}
		all = append(all, answers...)
	}
	return all, nil
}

// ListTo is the ask of QueryList, for functions that take their list as the only argument.
func ListTo[In any](function string) func([]In) wire.Call {
	return func(page []In) wire.Call { return To(function, JSON(page)) }
}
