package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// call writes each argument as fmt prints it.
func call(function string, args ...any) Call {
	c := Call{Function: function}
	for _, arg := range args {
		c.Args = append(c.Args, fmt.Sprint(arg))
	}
	return c
}

func (c Call) with(private []byte) Call {
	c.Private = private
	return c
}

func marshal[T any](value T) []byte {
	encoded, err := json.Marshal(value)
	if err != nil {
		panic(err) // only a time outside the years 0 to 9999 can fail, and callers check theirs
	}
	return encoded
}

func jsonArg[T any](value T) string { return string(marshal(value)) }

func unmarshal[T any](raw []byte, err error) (value T, _ error) {
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(raw, &value); err != nil {
		return value, ledger.ErrIntegrity.Errorf("the peer's answer is malformed: %w", err)
	}
	return value, nil
}

func query[T any](ctx context.Context, c *Client, call Call) (T, error) {
	return unmarshal[T](c.ledger.Evaluate(ctx, call))
}

// queryEach returns the answers of all peers that gave one, or else the most telling error.
func queryEach[T any](ctx context.Context, c *Client, call Call) (values []T, failure error) {
	for _, answer := range c.ledger.EvaluateEach(ctx, call) {
		value, err := unmarshal[T](answer.Result, answer.Err)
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

// queryList asks about items in pages, and requires one answer for each.
func queryList[Out, In any](ctx context.Context, c *Client, items []In, pageSize int, ask func(page []In) Call) ([]Out, error) {
	all := make([]Out, 0, len(items))
	for page := range slices.Chunk(items, pageSize) {
		answers, err := query[[]Out](ctx, c, ask(page))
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

// listTo is the ask of queryList, for functions that take their list as the only argument.
func listTo[In any](function string) func([]In) Call {
	return func(page []In) Call { return call(function, jsonArg(page)) }
}

// endorse returns a majority's answer. Endorsers differ for a moment around each block, and for good after a fork.
func (c *Client) endorse(ctx context.Context, call Call) (endorsed ledger.Checkpoint, err error) {
	const tries = 20
	for range tries {
		if endorsed, err = c.ledger.Endorse(ctx, call); ledger.CodeOf(err) != ledger.ErrConflict {
			break
		}
		_ = sleep(ctx, 100*time.Millisecond)
	}
	return endorsed, err
}

// submit repeats the same call for as long as it only loses races.
func (c *Client) submit(ctx context.Context, call Call) (result []byte, err error) {
	err = retryOn(ctx, func() (err error) {
		result, err = c.ledger.Submit(ctx, call)
		return err
	}, ledger.ErrConflict)
	return result, err
}

// retry repeats an attempt that reads the ledger afresh each time, for as long
// as the ledger moves on under it.
func retry(ctx context.Context, attempt func() error) error {
	return retryOn(ctx, attempt, ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed)
}

const maxAttempts = 40

// An exhausted error has had all its attempts, so an outer loop does not multiply them.
type exhausted struct{ error }

func (e exhausted) Unwrap() error { return e.error }

func retryOn(ctx context.Context, attempt func() error, codes ...ledger.Code) error {
	for count, wait := 1, 20*time.Millisecond; ; count, wait = count+1, min(2*wait, 2*time.Second) {
		err := attempt()
		if !slices.Contains(codes, ledger.CodeOf(err)) || errors.As(err, new(exhausted)) {
			return err
		}
		if count == maxAttempts {
			return exhausted{err}
		}
		if err := sleep(ctx, wait/2+rand.N(wait)); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// detach returns a context for tidying up, which outlives a cancelled one by a bounded time.
func detach(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
}

func mapSlice[In, Out any](items []In, f func(In) Out) []Out {
	out := make([]Out, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}
