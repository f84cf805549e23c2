package calls

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Rule says which failures are worth another attempt.
type Rule struct {
	On []ledger.Code
	// Starving are those of them that another organisation could cause for ever. After a few, the right of way is asked for.
	Starving []ledger.Code
}

// The usual rules.
var (
	// Once never tries again.
	Once = Rule{}
	// OnConflict is for the same call, sent again after it has lost a race.
	OnConflict = On(ledger.ErrConflict)
	// OnChange is for an attempt that reads the ledger afresh each time, while that moves on under it.
	OnChange = On(ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed)
)

// On returns the rule that tries again after these failures.
func On(codes ...ledger.Code) Rule { return Rule{On: codes} }

// WithRightOfWay is for work that no other organisation may starve by winning every race.
func (r Rule) WithRightOfWay() Rule {
	r.Starving = []ledger.Code{ledger.ErrConflict}
	return r
}

const maxAttempts = 40

// An exhausted error has had all its attempts, so an outer loop does not multiply them.
type exhausted struct{ error }

func (e exhausted) Unwrap() error { return e.error }

// Retry repeats an attempt for as long as the rule says, up to a limit.
func (c *Caller) Retry(ctx context.Context, rule Rule, attempt func() error) error {
	losses := 0
	for count, wait := 1, 20*time.Millisecond; ; count, wait = count+1, min(2*wait, 2*time.Second) {
		err := attempt()
		if slices.Contains(rule.Starving, ledger.CodeOf(err)) {
			losses++
			c.AskWayAfter(ctx, losses)
		}
		if !slices.Contains(rule.On, ledger.CodeOf(err)) || errors.As(err, new(exhausted)) {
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

// AskWayAfter asks for the right of way, if enough races have been lost. If that is refused, the next loss asks again.
func (c *Caller) AskWayAfter(ctx context.Context, losses int) {
	if losses >= wire.LossesForWay {
		_, _ = Submit(ctx, c, Once, functions.AskWay.Call())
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
