// Package party is the state machine of one provider's standing with one record. It is pure: each
// step takes a state and returns the next, and the time and the epoch are its arguments.
//
// A State has parts that change apart: the request, the grant, the two limits on traces in the history, and what only a ticket has.
package party

import (
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A State is the row that the chaincode stores. Its parts are embedded, since the stored JSON is flat.
type State struct {
	Record   ledger.ID `json:"record"`
	Pool     string    `json:"pool"`
	Provider string    `json:"provider"`
	Asking
	Granting
	Claiming
	Reading
	Ticketing
}

// A Moment is when a step is taken.
type Moment struct {
	Time  time.Time
	Epoch uint64 // of the record's pool
}

// Wire returns the state as queries give it.
func (s State) Wire() wire.Party {
	return wire.Party{
		Record: s.Record, Pool: s.Pool, Provider: s.Provider,
		Request: s.Request, Requested: s.Requested, Memo: s.Memo, Denials: s.Denials, Denied: s.Denied, Refused: s.Refused,
		Grant: s.Grant, Revoked: s.Revoked, Exposed: s.Exposed, Granted: s.Granted, Splits: s.Splits, Shares: s.Shares,
		Asker: s.Asker, Answered: s.Answered, Stopped: s.Stopped, Ending: s.Ending,
		Claimed: s.Claimed, Claims: s.Claims, ClaimsSince: s.ClaimsSince,
		Reads: s.Reads, ReadsSince: s.ReadsSince,
		ClaimsBy: s.ClaimsBy, Issued: s.Issued, Recovery: s.Recovery,
	}
}

// GrantOf returns the part of a query's answer that is about the grant.
func GrantOf(p wire.Party) Granting {
	return Granting{Grant: p.Grant, Revoked: p.Revoked, Exposed: p.Exposed, Granted: p.Granted, Splits: p.Splits, Shares: p.Shares, Stopped: p.Stopped, Ending: p.Ending}
}
