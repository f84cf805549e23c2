package testnet

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A Reader is an owner or a provider.
type Reader interface {
	Open(context.Context, ledger.ID) (*client.Document, error)
}

// A Hook stands between a client and its ledger. It calls send, or lies.
type Hook func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error)

type hooked struct {
	client.Ledger
	onSubmit, onEvaluate Hook
}

func (h Hook) run(ctx context.Context, call client.Call, send func(context.Context, client.Call) ([]byte, error)) ([]byte, error) {
	if h == nil {
		return send(ctx, call)
	}
	return h(call, func(call client.Call) ([]byte, error) { return send(ctx, call) })
}

func (h hooked) Submit(ctx context.Context, call client.Call) ([]byte, error) {
	return h.onSubmit.run(ctx, call, h.Ledger.Submit)
}

func (h hooked) Evaluate(ctx context.Context, call client.Call) ([]byte, error) {
	return h.onEvaluate.run(ctx, call, h.Ledger.Evaluate)
}

func (h hooked) TickAges(ctx context.Context) []wire.TickAge {
	if counter, can := h.Ledger.(wire.TickCounter); can {
		return counter.TickAges(ctx)
	}
	return nil
}

// EvaluateEach lets the hook speak for the first peer only.
func (h hooked) EvaluateEach(ctx context.Context, call client.Call) []client.Answer {
	answers := h.Ledger.EvaluateEach(ctx, call)
	answers[0].Result, answers[0].Err = h.onEvaluate.run(ctx, call, func(context.Context, client.Call) ([]byte, error) { return answers[0].Result, answers[0].Err })
	return answers
}

// Hooks passes a ledger's submissions and queries through hooks, which may be nil.
func Hooks(l client.Ledger, onSubmit, onEvaluate Hook) client.Ledger {
	return hooked{l, onSubmit, onEvaluate}
}

// Hooked returns a new client with such hooks.
func (n *Net) Hooked(profile string, onSubmit, onEvaluate Hook) *client.Client {
	config := n.Config(profile)
	config.Ledger = Hooks(config.Ledger, onSubmit, onEvaluate)
	return client.New(config)
}

// Trusting is Hooked for a profile that trusts only its own organisation, whose onEvaluate can thus change agreed answers too.
func (n *Net) Trusting(profile string, onSubmit, onEvaluate Hook) *client.Client {
	config := n.Config(profile)
	own := config.Credentials.Organisation
	config.Trust.Roots = ledger.Roots{own: config.Trust.Roots[own]}
	config.Ledger = Hooks(config.Ledger, onSubmit, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if call.Function != functions.Agree.Name {
			return onEvaluate(call, send)
		}
		answer := must.Get(wire.ParseAgreed(must.Get(send(call)), "", config.Credentials.Identity().Name(), call))
		var err error
		answer.Result, err = onEvaluate(client.Call{Function: call.Args[1]}, func(client.Call) ([]byte, error) { return answer.Result, nil })
		return answer.Bytes(), err
	})
	return client.New(config)
}

// On returns a hook that acts on one function only.
func On(function string, hook Hook) Hook {
	return func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if call.Function == function {
			return hook(call, send)
		}
		return send(call)
	}
}

// Lie returns a hook that changes one function's JSON result.
func Lie[T any](function string, change func(*T)) Hook {
	return On(function, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		result, err := send(call)
		if err != nil {
			return nil, err
		}
		return Edit(result, change), nil
	})
}

// Drop returns a hook that fails one function, and keeps the call that it was about to make.
func Drop(function string, kept *client.Call) Hook {
	return On(function, func(call client.Call, _ func(client.Call) ([]byte, error)) ([]byte, error) {
		*kept = call
		return nil, ledger.ErrUnavailable.Errorf("dropped by the test")
	})
}

// Edit changes a JSON value.
func Edit[T any](encoded []byte, change func(*T)) []byte {
	value := Decode[T](encoded)
	change(&value)
	return must.Get(json.Marshal(value))
}

// Decode reads a JSON value.
func Decode[T any](encoded []byte) (value T) {
	must.Do(json.Unmarshal(encoded, &value))
	return value
}

// Call builds a call by hand.
func Call(function string, private []byte, args ...any) client.Call {
	call := client.Call{Function: function, Private: private}
	for _, arg := range args {
		call.Args = append(call.Args, fmt.Sprint(arg))
	}
	return call
}

// Query asks the chaincode as a member.
func (n *Net) Query(function string, args ...any) []byte {
	return must.Get(n.Config(Hospital).Ledger.Evaluate(n.Context(), Call(function, nil, args...)))
}

// Keys returns records' encapsulated keys, as any member can.
func (n *Net) Keys(ids ...ledger.ID) (keys []wire.Key) {
	for page := range slices.Chunk(ids, wire.MaxList) {
		keys = append(keys, Decode[[]wire.Key](n.Query("GetKeys", string(must.Get(json.Marshal(page)))))...)
	}
	return keys
}

// Shards returns all of a pool's current shards.
func (n *Net) Shards(name string) []byte {
	pool := Decode[ledger.Pool](n.Query("GetPool", name))
	return n.Query("GetShards", name, pool.Epoch.Number, pool.Shards)
}

// KeysOf finds the counter of a record that the seed is known to own.
func (n *Net) KeysOf(seed crypto.Seed, id ledger.ID) (keyring crypto.Keyring, counter uint64) {
	keyring = seed.Keyring(must.Get(n.Client(Hospital).LedgerID(n.Context())))
	for ledger.IDOf(ledger.PublicKey(keyring.SigningKey(counter)[32:])) != id {
		counter++
	}
	return keyring, counter
}

// Ciphertext returns a record's blob.
func (n *Net) Ciphertext(record ledger.Record) []byte {
	blob := must.Get(n.Config(Hospital).Blobs.Open(n.Context(), record.CiphertextDigest))
	defer blob.Close()
	return must.Get(io.ReadAll(blob))
}

// Overwrite puts any bytes in place of a record's blob.
func (n *Net) Overwrite(record ledger.Record, blob []byte) {
	must.Do(n.Config(Hospital).Blobs.Put(n.Context(), func(w io.Writer) (ledger.Hash, error) { return record.CiphertextDigest, Second(w.Write(blob)) }))
}

// ErrCrash is what a hook returns for a process that has died.
var ErrCrash = ledger.ErrUnknownOutcome.Errorf("the process has crashed")

// Behind lies for a number of answers, and has then caught up.
func Behind[T any](answers int, function string, change func(*T)) Hook {
	return Lie(function, func(value *T) {
		if answers--; answers >= 0 {
			change(value)
		}
	})
}
