package contract

import (
	"fmt"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A transaction's time is its caller's word. Only this file reads the endorser's
// own clock, and only to refuse: no result depends on it.

// maxSkew is how far the time of a call that schedules may be from an endorser's clock.
const maxSkew = 5 * time.Second

// hasPassed is for refusals alone.
func hasPassed(moment time.Time) bool { return time.Now().After(moment) }

// requireTimely refuses a time that is too far from the endorser's. Being behind is allowed at least maxSkew.
func (tx *transaction) requireTimely(ahead time.Duration) error {
	if behind := max(ahead, maxSkew); hasPassed(tx.now.Add(behind)) {
		return skewed(fmt.Sprint("over ", behind, " behind"))
	}
	return tx.requireNotAhead(ahead)
}

func (tx *transaction) requireNotAhead(ahead time.Duration) error {
	if !hasPassed(tx.now.Add(-ahead)) {
		return skewed(fmt.Sprint("over ", ahead, " ahead of"))
	}
	return nil
}

// skewed is worth a retry, since a call that was only slow to arrive looks the same.
func skewed(how string) error {
	return ledger.ErrUnavailable.Errorf("the caller's clock is %s this endorser's: synchronise them", how)
}

// skewOf keeps a fast clock from making a live attempt look stalled.
func skewOf(pool *ledger.Pool) time.Duration {
	return min(maxSkew, time.Duration(pool.Schedule.Stall)/2)
}
