package party

import (
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Granting is a provider's latest grant, and what earlier ones may have left it with.
type Granting struct {
	Grant   *wire.Order `json:"grant,omitempty"` // without its sealed parts
	Revoked bool        `json:"revoked,omitempty"`
	// Exposed is the last epoch for which the provider may have got a key, if that is not Grant's own.
	Exposed uint64    `json:"exposed,omitempty"`
	Granted time.Time `json:"granted,omitzero"`
	// Splits counts the standing grants. Shares names where the latest is stored, until it is purged.
	Splits int    `json:"splits,omitempty"`
	Shares string `json:"shares,omitempty"`
	// Stopped keeps out every rule that was made until then.
	Stopped time.Time   `json:"stopped,omitzero"`
	Ending  wire.Ending `json:"ending,omitempty"`
}

// A Status is whether a grant works, or why not.
type Status int

// The statuses.
const (
	NeverGranted Status = iota
	Live
	Revoked
	PastDate  // a standing grant's date has passed
	PastEpoch // any other grant's epoch is over
)

// Status says where the grant stands.
func (g Granting) Status(now Moment) Status {
	switch {
	case g.Grant == nil:
		return NeverGranted
	case g.Revoked:
		return Revoked
	case g.Grant.Lasts() && now.Time.After(g.Grant.Until):
		return PastDate
	case !g.Grant.Lasts() && now.Epoch > g.Grant.Epoch:
		return PastEpoch
	}
	return Live
}

// Holds reports whether the latest grant, live or not, is of this kind.
func (g Granting) Holds(kind wire.Kind) bool { return g.Grant != nil && g.Grant.Kind() == kind }

// LastKey returns the last epoch for which the provider may hold a key, or 0.
func (g Granting) LastKey() uint64 {
	if g.Holds(wire.Direct) {
		return max(g.Exposed, g.Grant.Epoch)
	}
	return g.Exposed
}

var revocations = map[wire.Ending]string{
	"":             "the owner of %s revoked your access",
	wire.RuleEnded: "the owner of %s has ended the rule that gave you access",
	wire.Released:  "your access to %s was given up by you or your team",
	wire.Left:      "your access to %s ended when your admin removed you",
}

// Admits reports whether a rule can cover the record: not if the record was revoked or released since the rule was made.
func (g Granting) Admits(rule *wire.Condition) bool { return rule.Made.After(g.Stopped) }

// RequireAccess explains why a grant does not work. What keeps a provider out is that
// no other epoch's key decrypts, and that stewards check for themselves.
func (s State) RequireAccess(now Moment) error {
	switch id := s.Record.Short(); s.Status(now) {
	case NeverGranted:
		return ledger.ErrNotGranted.Errorf("the owner of %s has not granted it to %s", id, s.Provider)
	case Revoked:
		return ledger.ErrRevoked.Errorf(revocations[s.Ending], id)
	case PastDate:
		return ledger.ErrExpired.Errorf("your access to %s ended at %s", id, s.Grant.Until.Format(time.RFC3339))
	case PastEpoch:
		return ledger.ErrExpired.Errorf("your access to %s ended when pool %q moved to epoch %d", id, s.Pool, s.Grant.Epoch+1)
	}
	return nil
}

// Give makes a grant or a renewal the latest. For a standing one, the caller then says where its Shares are.
func (s State) Give(order *wire.Order, now Moment) (State, error) {
	switch {
	case order.Epoch != now.Epoch && order.Advance == nil:
		return s, ledger.ErrStale.Errorf("pool %q is in epoch %d, not %d", s.Pool, now.Epoch, order.Epoch)
	case order.Action == wire.Renew && (s.Grant == nil || s.Revoked):
		return s, ledger.ErrRevoked.Errorf("%s has no grant of %s to renew", order.Provider, order.Record.Short())
	case order.Action == wire.Renew && (!s.Holds(order.Kind()) || RuleOf(order) != RuleOf(s.Grant)):
		return s, ledger.ErrInvalid.Errorf("a renewal cannot change the kind of a grant, or its rule")
	case order.Condition != nil && !s.Admits(order.Condition):
		return s, ledger.ErrRevoked.Errorf("record %s was taken out of that rule", order.Record.Short())
	}
	s.Granting = s.withRenewalEnded(now)
	s.Granting = Granting{Grant: order, Granted: now.Time, Exposed: s.LastKey(), Splits: s.Splits, Stopped: s.Stopped}
	if order.Kind() == wire.Standing {
		s.Splits++
	}
	if order.Action == wire.Grant {
		s = s.Answer()
	}
	s.Reads = 0
	return s, nil
}

// RuleOf returns the rule that an order is under, or zero.
func RuleOf(order *wire.Order) ledger.ID {
	if order.Condition == nil {
		return ledger.ID{}
	}
	return order.Condition.Record
}

// Revoke ends the grant, if there is one. One that still ran is not given again by the rules made so far. It is safe to repeat.
func (s State) Revoke(now Moment) State {
	if s.Grant == nil {
		return s
	}
	if !s.Revoked && (s.Grant.Until.IsZero() || now.Time.Before(s.Grant.Until)) {
		s = s.Stop(now.Time)
		if s.Grant.Condition != nil {
			s = s.Stop(s.Grant.Condition.Made)
		}
	}
	s.Granting = s.withRenewalEnded(now)
	s.Revoked, s.Shares = true, ""
	return s
}

// Stop takes the record out of every rule that was made until a time.
func (s State) Stop(until time.Time) State {
	if until.After(s.Stopped) {
		s.Stopped = until
	}
	return s
}

// EndedBy shows a grant as revoked for a cause that lies outside its row. Its shares wait for an order to purge them.
func (s State) EndedBy(cause wire.Ending) State {
	if s.Grant != nil && !s.Revoked {
		s.Revoked, s.Ending = true, cause
	}
	return s
}

// withRenewalEnded allows for a renewal that the owner's agent has sealed for this epoch, and that lost its race.
func (g Granting) withRenewalEnded(now Moment) Granting {
	renewed := g.Holds(wire.Direct) && !g.Grant.Until.IsZero()
	if renewed && (!g.Revoked || g.Exposed < g.Grant.Epoch) {
		g.Exposed = now.Epoch
	}
	return g
}
