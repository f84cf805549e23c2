package contract

import (
	"cmp"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const waitAfterDenials = 24 * time.Hour

// Request asks a record's owner for access. The ledger is the paper's proxy:
// the request is sealed to the record, so the provider need not know its owner.
func (*rules) Request(tx *transaction) error {
	s, request, err := tx.callerSubject()
	if err != nil {
		return named(err)
	}
	if _, err := tx.provider(tx.caller.Name()); err != nil {
		return named(err)
	}
	sealed, id, allowed := request.Sealed, s.record.ID.Short(), s.party.Denied.Add(waitAfterDenials)
	switch {
	case len(sealed) == 0 || len(sealed) > wire.MaxSealed:
		return named(ledger.ErrLimit.Errorf("a sealed request is 1 to %d bytes", wire.MaxSealed))
	case len(request.Memo) > wire.MaxCaption:
		return named(ledger.ErrLimit.Errorf("a sealed memo is at most %d bytes", wire.MaxCaption))
	case s.wasOpen:
		return named(ledger.ErrExists.Errorf("your request for %s is still open", id))
	case s.party.Denials >= ledger.MaxDenials && tx.now.Before(allowed):
		return named(ledger.ErrLimit.Errorf("%d of your requests for %s were denied or withdrawn; you can ask again at %s", s.party.Denials, id, allowed.Format(time.RFC3339)))
	}
	// The limit is over the whole ledger, which cannot tell whose records are whose.
	if open, err := tx.public.under(openRequestPrefix(s.party.Provider), ledger.MaxOpenRequests); err != nil {
		return named(err)
	} else if len(open) == ledger.MaxOpenRequests {
		return named(ledger.ErrLimit.Errorf("a provider may have %d open requests: wait for answers, or withdraw some", len(open)))
	}
	s.party.Request, s.party.Requested, s.party.Refused, s.party.Memo = sealed, tx.now, false, request.Memo
	return named(s.log(wire.Event{Kind: wire.Request, Request: sealed}))
}

// Withdraw takes back the caller's open request.
func (*rules) Withdraw(tx *transaction) error {
	s, _, err := tx.callerSubject()
	if err != nil {
		return named(err)
	}
	return named(s.closeRequest(wire.Withdraw))
}

func (s *subject) deny() error {
	s.party.Refused = true
	return s.closeRequest(wire.Deny)
}

// closeRequest counts a withdrawal as a denial, or a provider could pester by asking and withdrawing.
func (s *subject) closeRequest(kind string) error {
	if !s.wasOpen {
		return ledger.ErrNotFound.Errorf("%.300s has no open request for %s", s.party.Provider, s.record.ID.Short())
	}
	s.party.Request, s.party.Denied = nil, s.tx.now
	s.party.Denials++
	return s.log(wire.Event{Kind: kind})
}

// GetInbox returns a page of the records that the caller has asked for or was
// granted: the first for "", or else those after the ID given.
func (r *rules) GetInbox(tx *transaction, afterHex string) (string, error) {
	return r.GetInboxOf(tx, tx.caller.Name(), afterHex)
}

// GetInboxOf is GetInbox for the caller or one of its teams.
func (*rules) GetInboxOf(tx *transaction, name, afterHex string) (string, error) {
	prefix := inboxPrefix(name)
	from, err := keyAfter(prefix, afterHex)
	if err = cmp.Or(err, tx.requireActsFor(name)); err != nil {
		return refuse(err)
	}
	keys, err := tx.private.scan(from, prefix+"~", wire.MaxList)
	return reply(loadAll[wire.Party](tx.private, keys, err))
}

// callerSubject loads the record that a provider's private input names.
func (tx *transaction) callerSubject() (s *subject, input wire.SealedRequest, err error) {
	input, err = privateInput[wire.SealedRequest](tx)
	if err = cmp.Or(err, tx.giveWay()); err != nil {
		return nil, input, err
	}
	s, err = tx.subject(input.Record, tx.caller.Name())
	return s, input, err
}
