package state

import (
	"fmt"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A transaction's time is its caller's word. The endorser's own clock is read
// only to refuse: no result depends on it.

// MaxSkew is how far the time of a call that schedules may be from an endorser's clock.
const MaxSkew = 5 * time.Second

// RecordSkew bounds a deposit's and an erasure's time, by which clients tell whether an offer had expired or a contact had ended.
const RecordSkew = 5 * time.Minute

// EndorserTime is for refusals alone.
func EndorserTime() time.Time { return time.Now() }

func hasPassed(moment time.Time) bool { return EndorserTime().After(moment) }

// RequireTimely refuses a time that is too far from the endorser's. Being behind is allowed at least MaxSkew.
func (tx *Tx) RequireTimely(ahead time.Duration) error {
	if behind := max(ahead, MaxSkew); hasPassed(tx.Now.Add(behind)) {
		return skewed(fmt.Sprint("over ", behind, " behind"))
	}
	return tx.RequireNotAhead(ahead)
}

// RequireNotAhead is RequireTimely for a call that may be as late as it likes.
func (tx *Tx) RequireNotAhead(ahead time.Duration) error {
	if !hasPassed(tx.Now.Add(-ahead)) {
		return skewed(fmt.Sprint("over ", ahead, " ahead of"))
	}
	return nil
}

// skewed is worth a retry, since a call that was only slow to arrive looks the same.
func skewed(how string) error {
	return ledger.ErrUnavailable.Errorf("the caller's clock is %s this endorser's: synchronise them", how)
}
