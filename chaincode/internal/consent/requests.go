package consent

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Request asks a record's owner for access. The ledger is the paper's proxy:
// the request is sealed to the record, so the provider need not know its owner.
func Request(tx *state.Tx, request wire.SealedRequest) error {
	s, err := callerSubject(tx, request)
	if err != nil {
		return err
	}
	if _, err := GetProvider(tx, tx.Caller.Name()); err != nil {
		return err
	}
	switch {
	case len(request.Sealed) == 0 || len(request.Sealed) > wire.MaxSealed:
		return ledger.ErrLimit.Errorf("a sealed request is 1 to %d bytes", wire.MaxSealed)
	case len(request.Memo) > wire.MaxCaption:
		return ledger.ErrLimit.Errorf("a sealed memo is at most %d bytes", wire.MaxCaption)
	}
	if s.party, err = s.party.Ask(request.Sealed, request.Memo, s.moment()); err != nil {
		return err
	}
	// The limit is over the whole ledger, which cannot tell whose records are whose.
	open, err := tx.Public.Under(layout.OpenRequestPrefix(s.party.Provider), ledger.MaxOpenRequests)
	if err != nil {
		return err
	}
	if len(open) == ledger.MaxOpenRequests {
		return ledger.ErrLimit.Errorf("a provider may have %d open requests: wait for answers, or withdraw some", len(open))
	}
	s.party.Asker = s.member()
	return s.log(wire.Event{Kind: wire.Request, Request: request.Sealed, Member: s.member()})
}

// Withdraw takes back the caller's open request.
func Withdraw(tx *state.Tx, request wire.SealedRequest) error {
	s, err := callerSubject(tx, request)
	if err != nil {
		return err
	}
	if s.party, err = s.party.Withdraw(s.moment()); err != nil {
		return err
	}
	return s.log(wire.Event{Kind: wire.Withdraw, Member: s.member()})
}

func (s *subject) deny() (err error) {
	refuse := s.party.Deny
	if s.party.Issued != nil {
		refuse = s.party.RefuseRecovery
	}
	if s.party, err = refuse(s.moment()); err != nil {
		return err
	}
	return s.log(wire.Event{Kind: wire.Deny})
}

// GetInbox returns a page of the records that the caller has asked for or was
// granted: the first for "", or else those after the ID given.
func GetInbox(tx *state.Tx, after string) ([]wire.Party, error) {
	return GetInboxOf(tx, tx.Caller.Name(), after)
}

// GetInboxOf is GetInbox for the caller or one of its teams.
func GetInboxOf(tx *state.Tx, name, after string) ([]wire.Party, error) {
	if err := requireActsFor(tx, name); err != nil {
		return nil, err
	}
	return inboxOf(tx, name, after)
}

func inboxOf(tx *state.Tx, name, after string) ([]wire.Party, error) {
	prefix := layout.InboxPrefix(name)
	from, err := layout.KeyAfter(prefix, after)
	if err != nil {
		return nil, err
	}
	keys, err := tx.Private.Scan(from, prefix+"~", wire.MaxList)
	rows, err := state.LoadAll[party.State](tx.Private, keys, err)
	if err != nil {
		return nil, err
	}
	return lists.TryMap(rows, func(row party.State) (wire.Party, error) { return asQueriesGiveIt(tx, row) })
}

// callerSubject loads a record for a change by the calling provider, in its own name or a team's.
func callerSubject(tx *state.Tx, input wire.SealedRequest) (*subject, error) {
	name := cmp.Or(input.Team, tx.Caller.Name())
	if err := cmp.Or(tx.GiveWay(), requireActsFor(tx, name)); err != nil {
		return nil, err
	}
	return loadSubject(tx, input.Record, name)
}
