package calls

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Settle submits a call that is safe to repeat, and returns nil only once shown,
// whose reads are agreed answers, sees its effect. Any verdict may be a lie.
// If the effect can no longer come about, shown says so with ledger.ErrReplayed.
func (c *Caller) Settle(ctx context.Context, call wire.Call, shown func(context.Context) (bool, error)) error {
	const sendings = 3
	for sent := 1; ; sent++ {
		_, verdict := c.Ledger.Submit(ctx, call)
		done, err := look(ctx, verdict, shown)
		switch code := ledger.CodeOf(verdict); {
		case done:
			return nil
		case ledger.CodeOf(err) == ledger.ErrReplayed:
			return err
		case verdict == nil && (err != nil || sent == sendings):
			return unconfirmed(err)
		case verdict != nil && (err != nil || sent == sendings || ctx.Err() != nil || slices.Contains(passing, code)):
			return verdict
		}
	}
}

// Confirm is the second half of Settle, for a call that a peer says has committed.
func Confirm(ctx context.Context, shown func(context.Context) (bool, error)) error {
	if done, err := look(ctx, nil, shown); !done {
		return unconfirmed(err)
	}
	return nil
}

func unconfirmed(cause error) error {
	cause = cmp.Or(cause, errors.New("the other organisations do not show it"))
	return ledger.ErrUnknownOutcome.Errorf("a peer says that the transaction committed, but no majority confirms that: %s", cause.Error())
}

// passing are the failures that the same call, sent again at once, would not get past.
var passing = append([]ledger.Code{ledger.ErrExists, ledger.ErrUnavailable, ledger.ErrUnknownOutcome}, movedOn...)

func look(ctx context.Context, verdict error, shown func(context.Context) (bool, error)) (bool, error) {
	if code := ledger.CodeOf(verdict); ctx.Err() != nil || code == ledger.ErrUnavailable || code == ledger.ErrUnknownOutcome {
		var cancel context.CancelFunc
		ctx, cancel = Detach(ctx)
		defer cancel()
	}
	// An endorser may be a block behind the peer that gave the verdict.
	for wait := 50 * time.Millisecond; ; wait *= 2 {
		done, err := shown(Agreeing(ctx))
		if done || err != nil || verdict != nil || wait > time.Second || Sleep(ctx, wait) != nil {
			return done && err == nil, err
		}
	}
}

// patience is how many races are lost before the right of way is asked for.
const patience = 4

// Insist is Retry for work that no other organisation may starve.
func (c *Caller) Insist(ctx context.Context, attempt func() error) error {
	return Retry(ctx, c.Insisting(ctx, attempt, ledger.ErrConflict))
}

// Insisting returns an attempt that asks for the right of way once it has often failed with one of the codes.
func (c *Caller) Insisting(ctx context.Context, attempt func() error, codes ...ledger.Code) func() error {
	lost := 0
	return func() error {
		err := attempt()
		if slices.Contains(codes, ledger.CodeOf(err)) {
			if lost++; lost >= patience {
				_, _ = c.Ledger.Submit(ctx, To("AskWay")) // if it is refused, the next loss asks again
			}
		}
		return err
	}
}

// Press is Submit with the right of way, if it takes that.
func (c *Caller) Press(ctx context.Context, call wire.Call) (result []byte, err error) {
	err = RetryOn(ctx, c.Insisting(ctx, func() (err error) {
		result, err = c.Ledger.Submit(ctx, call)
		return err
	}, ledger.ErrConflict), ledger.ErrConflict)
	return result, err
}

// Achieve is Press with Settle's proof.
func (c *Caller) Achieve(ctx context.Context, call wire.Call, shown func(context.Context) (bool, error)) error {
	return RetryOn(ctx, c.Insisting(ctx, func() error { return c.Settle(ctx, call, shown) }, ledger.ErrConflict), ledger.ErrConflict)
}
