package client

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/stewarding"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A LoggedClaim is one record of one claim that was made in an organisation.
type LoggedClaim struct {
	Time        time.Time `json:"time"`
	Member      string    `json:"member"`
	Team        string    `json:"team,omitempty"`   // if the grant was that team's
	Ticket      bool      `json:"ticket,omitempty"` // the member, or a guest of its relay, held one
	Record      ledger.ID `json:"record"`
	Transaction string    `json:"transaction"`
}

// Log calls visit with each claim that the admin's own organisation has made since a time, oldest first, as a majority signs them.
// It outlives the records' erasure. It lacks reads under direct grants, which need no claim.
func (a *Admin) Log(ctx context.Context, since time.Time, visit func(LoggedClaim)) error {
	for after := (wire.Logged{Time: time.UnixMilli(max(0, since.UnixMilli()))}).Place(); ; {
		page, err := calls.Query(ctx, a.c.caller.Majority(), functions.GetLog.Call(after))
		if err != nil {
			return err
		}
		for _, claim := range page {
			if claim.Place() <= after {
				return ledger.ErrIntegrity.Errorf("the peers' log is out of order")
			}
			after = claim.Place()
			for _, claimed := range claim.Records {
				logged := LoggedClaim{Time: claim.Time, Member: claim.Member, Record: claimed.Record, Transaction: claim.Transaction}
				logged.Ticket = wire.IsTicket(claimed.Provider)
				if claimed.Provider != claim.Member && !logged.Ticket {
					logged.Team = claimed.Provider
				}
				visit(logged)
			}
		}
		if len(page) < wire.MaxLogPage {
			return nil
		}
	}
}

// LogDays returns for how many days the organisation keeps its log.
func (a *Admin) LogDays(ctx context.Context) (int, error) {
	period, err := calls.Query(ctx, a.c.caller.Majority(), functions.GetLogPeriod.Call())
	return period.Days, err
}

// SetLogDays changes that, and purges the claims that are now too old. The organisation's keepers purge the later ones.
func (a *Admin) SetLogDays(ctx context.Context, days int) error {
	isSet := calls.EffectOn(a.c.caller, functions.GetLogPeriod.Call(), func(period wire.LogPeriod) (bool, error) { return period.Days == days, nil })
	if err := calls.SubmitOrRefuse(ctx, a.c.caller, calls.OnConflict.WithRightOfWay(), functions.SetLogPeriod.Call(days), isSet); err != nil {
		return err
	}
	return stewarding.TrimLog(ctx, a.c.caller)
}
