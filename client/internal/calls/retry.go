package calls

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Submit repeats the same call for as long as it only loses races.
func (c *Caller) Submit(ctx context.Context, call wire.Call) (result []byte, err error) {
	err = RetryOn(ctx, func() (err error) {
		result, err = c.Ledger.Submit(ctx, call)
		return err
	}, ledger.ErrConflict)
	return result, err
}

// Retry repeats an attempt that reads the ledger afresh each time, for as long
// as the ledger moves on under it.
func Retry(ctx context.Context, attempt func() error) error {
	return RetryOn(ctx, attempt, movedOn...)
}

var movedOn = []ledger.Code{ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed}

const maxAttempts = 40

// An exhausted error has had all its attempts, so an outer loop does not multiply them.
type exhausted struct{ error }

func (e exhausted) Unwrap() error { return e.error }

// RetryOn repeats an attempt for as long as it fails with one of the codes, up to a limit.
func RetryOn(ctx context.Context, attempt func() error, codes ...ledger.Code) error {
	for count, wait := 1, 20*time.Millisecond; ; count, wait = count+1, min(2*wait, 2*time.Second) {
		err := attempt()
		if !slices.Contains(codes, ledger.CodeOf(err)) || errors.As(err, new(exhausted)) {
			return err
		}
		if count == maxAttempts {
			return exhausted{err}
		}
		if err := Sleep(ctx, wait/2+rand.N(wait)); err != nil {
			return err
		}
	}
}

// Sleep waits, unless ctx ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Detach returns a context for tidying up, which outlives a cancelled one by a bounded time.
func Detach(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
}
