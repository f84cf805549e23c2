package calls

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Agreed is an answer that a majority of organisations signed, or something worked out from one. Only this
// package can make one. Sealing a secret, deleting a blob and reporting a transaction's success each require it.
//
// One liar and one peer that lags are a majority, so it proves only that it was once true.
type Agreed[T any] struct{ value T }

// Value returns what was agreed.
func (a Agreed[T]) Value() T { return a.value }

// Derive works something out from an agreed answer. The function must use nothing that one peer has said.
func Derive[A, B any](a Agreed[A], work func(A) (B, error)) (Agreed[B], error) {
	value, err := work(a.value)
	return Agreed[B]{value}, err
}

// Part is Derive for a function that cannot fail.
func Part[A, B any](a Agreed[A], pick func(A) B) Agreed[B] { return Agreed[B]{pick(a.value)} }

// An unanswered error means that no majority signed anything, not even a refusal.
type unanswered struct{ error }

func (e unanswered) Unwrap() error { return e.error }

// Agree returns the answer, or the refusal, that a majority signs for this very question.
// If the query names an Endorser, that organisation alone signs.
func Agree[R any](ctx context.Context, c *Caller, query functions.Query[R]) (Agreed[R], error) {
	var answer wire.Agreed
	err := untilEndorsersAgree(ctx, func() (err error) {
		question := functions.Agree.Call(rand.Text(), query.Function, append([]string{}, query.Args...))
		question.Private, question.Endorser = query.Private, query.Endorser
		answer, err = c.ask(ctx, question.Invocation)
		return err
	})
	if err != nil {
		return Agreed[R]{}, unanswered{err}
	}
	c.agreedID.Store(&answer.Ledger)
	if answer.Refused {
		return Agreed[R]{}, ledger.ParseError(string(answer.Result))
	}
	result, err := query.Decode(answer.Result, nil)
	return Agreed[R]{result}, err
}

// AgreeOnList is QueryList of a majority.
func AgreeOnList[In, Out any](ctx context.Context, c *Caller, items []In, pageSize int, ask func([]In) functions.Query[[]Out]) (Agreed[[]Out], error) {
	all, err := QueryList(ctx, c.Majority(), items, pageSize, ask)
	return Agreed[[]Out]{all}, err
}

func (c *Caller) ask(ctx context.Context, question wire.Invocation) (wire.Agreed, error) {
	if len(c.Trust.Roots) < 2 && question.Endorser == "" { // it can check no other organisation, so one peer's word is all that it can have
		raw, err := c.Ledger.Evaluate(ctx, question)
		if err != nil {
			return wire.Agreed{}, err
		}
		return wire.ParseAgreed(raw, c.Trust.Channel, c.Identity.Name(), question)
	}
	endorsed, err := c.Ledger.Endorse(ctx, question)
	if err != nil {
		return wire.Agreed{}, err
	}
	return wire.Open(&endorsed, c.Trust, c.Identity.Name(), question)
}

// Checkpoint returns the endorsements of where the chain stands, unchecked.
func (c *Caller) Checkpoint(ctx context.Context) (endorsed ledger.Checkpoint, err error) {
	err = untilEndorsersAgree(ctx, func() (err error) {
		endorsed, err = c.Ledger.Endorse(ctx, functions.Checkpoint.Call().Invocation)
		return err
	})
	return endorsed, err
}

// untilEndorsersAgree outlasts endorsers that differ, as they do for a moment around each block, and a peer that forges.
func untilEndorsersAgree(ctx context.Context, ask func() error) error {
	for tries := 1; ; tries++ {
		err := ask()
		if code := ledger.CodeOf(err); tries == 30 || (code != ledger.ErrConflict && code != ledger.ErrIntegrity && code != ledger.ErrBadSignature) {
			return err
		}
		if err := Sleep(ctx, time.Duration(min(tries, 5))*20*time.Millisecond); err != nil {
			return err
		}
	}
}
