package calls

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Submit sends a transaction, and again as the rule says. Its result is the word of the peers that took it.
func Submit[R any](ctx context.Context, c *Caller, rule Rule, call functions.Transaction[R]) (result R, err error) {
	err = c.Retry(ctx, rule, func() (err error) {
		result, err = call.Decode(c.Ledger.Submit(ctx, call.Invocation))
		return err
	})
	return result, err
}

// An Effect is what a transaction should bring about.
type Effect[T any] struct {
	Read func(context.Context) (Agreed[T], error)
	// Shows judges what Read returned. If the effect can no longer come about, it says so with ledger.ErrReplayed.
	Shows func(T) (bool, error)
	made  bool
}

// EffectOn returns an effect that one query shows.
func EffectOn[R any](c *Caller, query functions.Query[R], shows func(R) (bool, error)) Effect[R] {
	return Effect[R]{Read: func(ctx context.Context) (Agreed[R], error) { return Agree(ctx, c, query) }, Shows: shows}
}

// OrNotYet is for an effect that makes what is read: until then, that is not found.
func (e Effect[T]) OrNotYet() Effect[T] {
	e.made = true
	return e
}

// Check looks once.
func (e Effect[T]) Check(ctx context.Context) (seen Agreed[T], shown bool, err error) {
	seen, err = e.Read(ctx)
	if e.made && ledger.CodeOf(err) == ledger.ErrNotFound {
		return Agreed[T]{}, false, nil
	}
	if err != nil {
		return Agreed[T]{}, false, err
	}
	shown, err = e.Shows(seen.Value())
	return seen, shown && err == nil, err
}

// SubmitConfirmed sends a transaction that is safe to repeat, and returns nil only once a majority shows its
// effect: any peer's verdict may be a lie. Even with an error, it returns the last answer that it read, if any.
func SubmitConfirmed[R, T any](ctx context.Context, c *Caller, rule Rule, call functions.Transaction[R], effect Effect[T]) (seen Agreed[T], err error) {
	const sendings = 3 // after verdicts that a majority does not bear out
	err = c.Retry(ctx, rule, func() (err error) {
		for sent := 1; ; sent++ {
			_, verdict := c.Ledger.Submit(ctx, call.Invocation)
			var shown bool
			seen, shown, err = effect.await(ctx, verdict)
			switch {
			case shown:
				return nil
			case ledger.CodeOf(err) == ledger.ErrReplayed:
				return err
			case verdict == nil && (err != nil || sent == sendings):
				return unconfirmed(err)
			case verdict != nil && (err != nil || sent == sendings || ctx.Err() != nil || slices.Contains(lasting, ledger.CodeOf(verdict))):
				return verdict
			}
		}
	})
	return seen, err
}

// lasting are the failures that the same call, sent again at once, would not get past.
var lasting = append([]ledger.Code{ledger.ErrExists, ledger.ErrUnavailable, ledger.ErrUnknownOutcome}, OnChange.On...)

// SubmitOrRefuse is SubmitConfirmed where a refusal must reach the caller although the effect is there, as when a name is taken.
func SubmitOrRefuse[R, T any](ctx context.Context, c *Caller, rule Rule, call functions.Transaction[R], effect Effect[T]) error {
	if _, err := Submit(ctx, c, rule, call); err != nil {
		return err
	}
	_, err := effect.Confirm(ctx)
	return err
}

// Confirm waits for a majority to show the effect of a transaction that Submit says has committed.
func (e Effect[T]) Confirm(ctx context.Context) (Agreed[T], error) {
	seen, shown, err := e.await(ctx, nil)
	if !shown {
		return seen, unconfirmed(err)
	}
	return seen, nil
}

func unconfirmed(cause error) error {
	cause = cmp.Or(cause, errors.New("the other organisations do not show it"))
	return ledger.ErrUnknownOutcome.Errorf("a peer says that the transaction committed, but no majority confirms that: %s", cause.Error())
}

func (e Effect[T]) await(ctx context.Context, verdict error) (Agreed[T], bool, error) {
	if code := ledger.CodeOf(verdict); ctx.Err() != nil || code == ledger.ErrUnavailable || code == ledger.ErrUnknownOutcome {
		var cancel context.CancelFunc
		ctx, cancel = Detach(ctx)
		defer cancel()
	}
	// An endorser may be a block behind the peer that gave the verdict.
	for wait := 50 * time.Millisecond; ; wait *= 2 {
		seen, shown, err := e.Check(ctx)
		if shown || err != nil || verdict != nil || wait > time.Second || Sleep(ctx, wait) != nil {
			return seen, shown, err
		}
	}
}
