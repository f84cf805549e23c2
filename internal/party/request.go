package party

import (
	"slices"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const waitAfterDenials = 24 * time.Hour

// Asking is a provider's requests.
type Asking struct {
	Request   []byte    `json:"request,omitempty"` // sealed, while it is open
	Requested time.Time `json:"requested,omitzero"`
	Memo      []byte    `json:"memo,omitempty"`    // the latest request's purpose, which the provider sealed to itself
	Denials   int       `json:"denials,omitempty"` // since the last grant
	Denied    time.Time `json:"denied,omitzero"`
	Refused   bool      `json:"refused,omitempty"`  // the latest request was denied
	Asker     string    `json:"asker,omitempty"`    // the member who made it, for a team
	Answered  [][]byte  `json:"answered,omitempty"` // the memos of the last requests that were granted
}

// Open reports whether a request waits for the owner.
func (a Asking) Open() bool { return a.Request != nil }

// Ask opens a request.
func (s State) Ask(sealed, memo []byte, now Moment) (State, error) {
	if s.Open() {
		return s, ledger.ErrExists.Errorf("your request for %s is still open", s.Record.Short())
	}
	allowed := s.Denied.Add(waitAfterDenials)
	if s.Denials >= ledger.MaxDenials && now.Time.Before(allowed) {
		return s, ledger.ErrLimit.Errorf("%d of your requests for %s were denied or withdrawn; you can ask again at %s", s.Denials, s.Record.Short(), allowed.Format(time.RFC3339))
	}
	if s.Answered == nil && s.Memo != nil && s.Grant != nil && s.Denials == 0 { // as earlier chaincode left a granted request
		s.Answered = [][]byte{s.Memo}
	}
	s.Request, s.Memo, s.Requested, s.Refused = sealed, memo, now.Time, false
	return s, nil
}

// Answer closes the open request, if there is one, as granted.
func (s State) Answer() State {
	const kept = 4
	if s.Open() && s.Memo != nil {
		s.Answered = append(slices.Clone(s.Answered[max(0, len(s.Answered)-kept+1):]), s.Memo)
	}
	s.Request, s.Denials, s.Refused = nil, 0, false
	return s
}

// Withdraw closes the open request. It counts as a denial, or a provider could pester by asking and withdrawing.
func (s State) Withdraw(now Moment) (State, error) {
	if !s.Open() {
		return s, ledger.ErrNotFound.Errorf("%.300s has no open request for %s", s.Provider, s.Record.Short())
	}
	s.Request, s.Denied = nil, now.Time
	s.Denials++
	return s, nil
}

// Deny closes the open request, in the owner's name.
func (s State) Deny(now Moment) (State, error) {
	next, err := s.Withdraw(now)
	if err != nil {
		return s, err
	}
	next.Refused = true
	return next, nil
}
