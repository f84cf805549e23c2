package stewarding

import (
	"context"
	"log/slog"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// TrimLog purges those of the caller's organisation's claims that are past its period.
func TrimLog(ctx context.Context, c *calls.Caller) error {
	const most = 1 << 14 // transactions, so that a peer cannot keep it going for ever
	for range most {
		period, err := calls.Query(ctx, c.Majority(), functions.GetLogPeriod.Call())
		if err != nil || !period.Overdue {
			return err
		}
		if _, err := calls.Submit(ctx, c, calls.OnConflict, functions.TrimLog.Call()); err != nil {
			return err
		}
	}
	return ledger.ErrLimit.Errorf("more claims wait to be purged")
}

// KeepLogTrimmed calls TrimLog once an hour, until ctx ends.
func KeepLogTrimmed(ctx context.Context, c *calls.Caller, log *slog.Logger) {
	for wait := time.Minute; calls.Sleep(ctx, wait) == nil; wait = time.Hour {
		if err := TrimLog(ctx, c); err != nil && ctx.Err() == nil {
			progress.Logger(log).Warn("cannot purge old claims from the organisation's log", "error", err)
		}
	}
}
