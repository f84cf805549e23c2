package calls

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// One peer's word is enough to show a list. It is never enough to use a secret, to delete
// something, or to say "done". An agreed answer is signed by a majority of organisations.
// One liar and one peer that lags are a majority, so it proves only that it was once true.

type agreeingKey struct{}

// Agreeing returns a context under which every read is an agreed answer.
func Agreeing(ctx context.Context) context.Context {
	return context.WithValue(ctx, agreeingKey{}, true)
}

// Wary is Agreeing for a caller whose only other source is a relay.
func (c *Caller) Wary(ctx context.Context) context.Context {
	if c.Borrowed {
		return Agreeing(ctx)
	}
	return ctx
}

// IsAgreeing reports whether ctx comes from Agreeing.
func IsAgreeing(ctx context.Context) bool { return ctx.Value(agreeingKey{}) != nil }

// An unanswered error means that no majority signed anything, not even a refusal.
type unanswered struct{ error }

func (e unanswered) Unwrap() error { return e.error }

// secondOpinion bounds the wait for a majority, where one peer has already answered.
const secondOpinion = 5 * time.Second

// Doubting reads on one peer's word. If that fails as a lie could make it, a majority decides, if there is one.
func Doubting[T any](ctx context.Context, read func(context.Context) (T, error)) (T, error) {
	value, err := read(ctx)
	if err == nil || IsAgreeing(ctx) || ctx.Err() != nil || ledger.CodeOf(err) == ledger.ErrUnavailable {
		return value, err
	}
	ctx, cancel := context.WithTimeout(Agreeing(ctx), secondOpinion)
	defer cancel()
	if agreed, errAgreed := read(ctx); !errors.As(errAgreed, new(unanswered)) {
		return agreed, errAgreed
	}
	return value, err
}

// AskOwn returns an answer that a peer of the caller's own organisation signed, which no other can make stale.
func AskOwn[T any](ctx context.Context, c *Caller, call wire.Call) (T, error) {
	call.Endorser = c.Identity.Organisation
	return Decode[T](c.agree(ctx, call))
}

func (c *Caller) agree(ctx context.Context, call wire.Call) ([]byte, error) {
	var answer wire.Agreed
	err := untilAgreed(ctx, func() (err error) {
		question := To(wire.Agree, rand.Text(), call.Function, JSON(append([]string{}, call.Args...))).With(call.Private)
		question.Endorser = call.Endorser
		answer, err = c.ask(ctx, question)
		return err
	})
	if err != nil {
		return nil, unanswered{err}
	}
	if c.agreedID.Store(&answer.Ledger); answer.Refused {
		return nil, ledger.ParseError(string(answer.Result))
	}
	return answer.Result, nil
}

func (c *Caller) ask(ctx context.Context, question wire.Call) (wire.Agreed, error) {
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

// Endorse returns a call's endorsements, unchecked.
func (c *Caller) Endorse(ctx context.Context, call wire.Call) (endorsed ledger.Checkpoint, err error) {
	err = untilAgreed(ctx, func() (err error) {
		endorsed, err = c.Ledger.Endorse(ctx, call)
		return err
	})
	return endorsed, err
}

// untilAgreed outlasts endorsers that differ, as they do for a moment around each block, and a peer that forges.
func untilAgreed(ctx context.Context, ask func() error) error {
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
