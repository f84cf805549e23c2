package party

import (
	"maps"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Ticketing is what only a ticket's rows have. All but ClaimsBy are in the row on the ticket's own record.
type Ticketing struct {
	ClaimsBy map[string]wire.ClaimCount `json:"claims_by,omitempty"`
	Issued   *wire.Order                `json:"issued,omitempty"`
	Recovery wire.Recovery              `json:"recovery,omitzero"`
}

// ClaimThrough is Claim for a ticket. Each organisation has a limit of its own, or one of them could use it up for all.
func (s State) ClaimThrough(organisation string, now Moment) (State, error) {
	count := s.ClaimsBy[organisation]
	own := s
	own.Claims, own.ClaimsSince, own.Provider = count.Claims, count.Since, organisation
	own, err := own.Claim(now)
	if err != nil {
		return s, err
	}
	counts := map[string]wire.ClaimCount{}
	maps.Copy(counts, s.ClaimsBy)
	counts[organisation] = wire.ClaimCount{Claims: own.Claims, Since: own.ClaimsSince}
	s.ClaimsBy, s.Claimed, s.Exposed = counts, own.Claimed, own.Exposed
	return s, nil
}

// AskRecovery shows the owner a request. Its wait does not start yet: a member could hold this step back until that was over.
func (s State) AskRecovery(serial uint64, member string, now Moment) (State, error) {
	switch {
	case s.Issued.Ticket.Wait == 0:
		return s, ledger.ErrInvalid.Errorf("this ticket has no wait")
	case s.Recovery.IsRunning(now.Time):
		return s, ledger.ErrExists.Errorf("this recovery was asked for already")
	case serial != s.Recovery.Serial+1:
		return s, ledger.ErrReplayed.Errorf("the next request has serial %d, not %d", s.Recovery.Serial+1, serial)
	}
	s.Recovery = wire.Recovery{Serial: serial, Asked: now.Time, Member: member}
	return s, nil
}

// StartWait follows a request that has committed.
func (s State) StartWait(from time.Time) (State, error) {
	if s.Recovery.Stage(from) != wire.Waiting || !s.Recovery.Opens.IsZero() {
		return s, ledger.ErrExists.Errorf("this ticket has no request whose wait has yet to start")
	}
	s.Recovery.Opens = from.Add(time.Duration(s.Issued.Ticket.Wait))
	return s, nil
}

// RefuseRecovery ends the latest request, whatever time its transaction gives.
func (s State) RefuseRecovery(now Moment) (State, error) {
	if s.Recovery.Serial == 0 || !s.Recovery.Refused.IsZero() {
		return s, ledger.ErrNotFound.Errorf("this ticket has no request to refuse")
	}
	s.Recovery.Refused = now.Time
	if now.Time.Before(s.Recovery.Asked) { // a relay chooses that time, and none would read as no refusal
		s.Recovery.Refused = s.Recovery.Asked
	}
	return s, nil
}
