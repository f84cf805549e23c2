package party

import (
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// Claims and reads each leave a line in the history. Both are limited, or a provider could bury the rest of it.
const (
	claimWindow = time.Hour // for ledger.MaxClaims
	maxReads    = 10
	readWindow  = 5 * time.Minute
)

// Claiming counts the claims of a standing grant's key.
type Claiming struct {
	Claimed     time.Time `json:"claimed,omitzero"` // most recently, under any grant
	Claims      int       `json:"claims,omitempty"` // since ClaimsSince
	ClaimsSince time.Time `json:"claims_since,omitzero"`
}

// Reading counts the reads that a provider has reported.
type Reading struct {
	Reads      int       `json:"reads,omitempty"` // since ReadsSince
	ReadsSince time.Time `json:"reads_since,omitzero"`
}

// Claim counts a claim, which gives the provider this epoch's key. Check its access first.
func (s State) Claim(now Moment) (State, error) {
	if now.Time.Sub(s.ClaimsSince) >= claimWindow {
		s.Claims, s.ClaimsSince = 0, now.Time
	}
	if s.Claims >= ledger.MaxClaims {
		return s, ledger.ErrLimit.Errorf("%s has claimed %s %d times in an hour, and can again at %s",
			s.Provider, s.Record.Short(), ledger.MaxClaims, s.ClaimsSince.Add(claimWindow).Format(time.RFC3339))
	}
	s.Claims++
	s.Claimed, s.Exposed = now.Time, now.Epoch
	return s, nil
}

// Read counts a reported read, and says whether it is within the limit. A read can end after
// its grant did, so any past grant will do. Only a grant of this epoch earns a new allowance.
func (s State) Read(now Moment) (next State, counted bool, err error) {
	if s.Grant == nil {
		return s, false, s.RequireAccess(now)
	}
	current := !s.Revoked && s.Grant.Epoch == now.Epoch
	if s.Reads == 0 || (current && now.Time.Sub(s.ReadsSince) >= readWindow) {
		s.Reads, s.ReadsSince = 0, now.Time
	}
	if s.Reads >= maxReads {
		return s, false, nil
	}
	s.Reads++
	return s, true, nil
}
