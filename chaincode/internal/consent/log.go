package consent

import (
	"cmp"
	"regexp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An organisation's log lists its own claims. It stands apart from the records' histories, so that it outlives their erasure.

func logClaim(tx *state.Tx, request wire.KeyRequest) {
	logged := wire.Logged{Time: tx.Now, Transaction: tx.Stub.GetTxID(), Member: tx.Caller.Name(), Records: request.Records}
	storage.PutWithMarker(tx, layout.LogPrefix(tx.Caller.Organisation)+logged.Place(), wire.Encode(logged))
}

// logStart returns the first key of the caller's organisation's log that is within its period.
func logStart(tx *state.Tx) (key string, days int, err error) {
	days, err = state.LoadOrZero[int](tx.Public, layout.LogPeriodKey(tx.Caller.Organisation))
	days = cmp.Or(days, wire.DefaultLogDays)
	return layout.LogFrom(tx.Caller.Organisation, tx.Now.AddDate(0, 0, -days)), days, err
}

var logPlace = regexp.MustCompile(`^[0-9a-z/-]{0,128}$`)

// GetLog returns a page of the calling admin's organisation's claims, after a place.
func GetLog(tx *state.Tx, after string) ([]wire.Logged, error) {
	if !tx.Admin {
		return nil, tx.RequireAdmin()
	}
	if !logPlace.MatchString(after) {
		return nil, ledger.ErrInvalid.Errorf("%.80q is no place in a log", after)
	}
	start, _, err := logStart(tx)
	if err = cmp.Or(tx.RequireMember(), err); err != nil {
		return nil, err
	}
	prefix := layout.LogPrefix(tx.Caller.Organisation)
	keys, err := tx.Public.Scan(max(start, prefix+after+" "), prefix+"~", wire.MaxLogPage)
	return state.LoadAll[wire.Logged](tx.Private, keys, err)
}

// GetLogPeriod says how long the caller's organisation keeps its log.
func GetLogPeriod(tx *state.Tx) (wire.LogPeriod, error) {
	overdue, days, err := overdueClaims(tx, 1)
	return wire.LogPeriod{Days: days, Overdue: len(overdue) > 0}, err
}

func overdueClaims(tx *state.Tx, most int) (keys []string, days int, _ error) {
	start, days, err := logStart(tx)
	if err != nil {
		return nil, 0, err
	}
	keys, err = tx.Public.Scan(layout.LogPrefix(tx.Caller.Organisation), start, most)
	return keys, days, err
}

// SetLogPeriod is for an admin.
func SetLogPeriod(tx *state.Tx, days int) error {
	if days < 1 || days > wire.MaxLogDays {
		return ledger.ErrLimit.Errorf("a log is kept for 1 to %d days, not %d", wire.MaxLogDays, days)
	}
	tx.Public.Put(layout.LogPeriodKey(tx.Caller.Organisation), wire.Encode(days))
	return tx.RequireAdmin()
}

// TrimLog purges some of the caller's organisation's claims that are past its period.
func TrimLog(tx *state.Tx) error {
	if err := cmp.Or(tx.RequireMember(), tx.RequireNotAhead(wire.ClaimSkew)); err != nil {
		return err
	}
	keys, _, err := overdueClaims(tx, wire.MaxOrders)
	for _, key := range keys {
		storage.PurgeWithMarker(tx, key)
	}
	return err
}
