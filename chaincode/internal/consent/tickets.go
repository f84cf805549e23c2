package consent

import (
	"cmp"
	"slices"
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A ticket's terms, its recovery and its uses are in its row and its history on its own record. So one erasure ends it, and purges all of that.

func (s *subject) issue(order wire.Order) error {
	if s.party.Issued != nil {
		return ledger.ErrExists.Errorf("this ticket was issued already")
	}
	s.party.Issued = &order
	return s.save()
}

// requireCountersigned keeps a ticket's holder, who knows its name, from adding a record to it.
func requireCountersigned(tx *state.Tx, order *wire.Order) error {
	if wire.IsTicket(order.Provider) && !order.IsCountersigned(tx.Info.Ledger) {
		return ledger.ErrBadSignature.Errorf("the owner of the ticket did not sign this order")
	}
	return nil
}

// admitHolder returns a ticket's own row, if its claim key has signed the message and this caller may use it now.
func admitHolder(tx *state.Tx, id ledger.ID, message, signature []byte) (*subject, error) {
	unknown := ledger.ErrForbidden.Errorf("this ledger has no such ticket")
	ticket, err := loadSubject(tx, id, wire.TicketName(id))
	switch code := ledger.CodeOf(err); {
	case code == ledger.ErrErased:
		return nil, ledger.ErrRevoked.Errorf("its owner has ended this ticket")
	case code == ledger.ErrNotFound:
		return nil, unknown
	case err != nil:
		return nil, err
	}
	issued := ticket.party.Issued
	switch {
	case issued == nil || !issued.Ticket.ClaimKey.Signed(message, signature):
		return nil, unknown
	case state.EndorserTime().After(issued.Until):
		return nil, ledger.ErrExpired.Errorf("this ticket ended at %s", issued.Until.Format(time.RFC3339))
	case !issued.Ticket.Emergency:
		return ticket, nil
	}
	teams, err := loadMemberships(tx, tx.Caller.Name())
	if err == nil && teams[tx.Caller.Organisation+"/"+wire.EmergencyTeam] == nil {
		err = ledger.ErrForbidden.Errorf("this is an emergency card, which opens only for a member of a hospital's team %q, on that hospital's own system", wire.EmergencyTeam)
	}
	return ticket, err
}

// requireFresh bounds the time that a holder has signed. It is over before a claim can be dropped, so none commits twice.
func requireFresh(signed time.Time) error {
	if state.EndorserTime().Sub(signed).Abs() >= wire.ClaimSkew {
		return ledger.ErrInvalid.Errorf("this device's clock is over %v from the ledger's, or the call came late: check the time, and try again", wire.ClaimSkew)
	}
	return nil
}

// GetTicket returns a ticket with a page of its records: the first for "", or else those after the ID given.
func GetTicket(tx *state.Tx, after string, pass wire.TicketPass) (page wire.TicketPage, _ error) {
	ticket, err := admitHolder(tx, pass.Ticket, pass.SignedBytes(), pass.Signature)
	if err != nil {
		return page, err
	}
	entry, errEntry := storage.GetRecord(tx, pass.Ticket)
	rows, errRows := inboxOf(tx, ticket.party.Provider, after)
	page = wire.TicketPage{Entry: entry, Party: ticket.party.Wire(), Records: []ledger.ID{}}
	for _, row := range rows {
		if row.Grant != nil && !row.Revoked {
			page.Records = append(page.Records, row.Record)
		}
	}
	if len(rows) == wire.MaxList {
		page.Next = rows[len(rows)-1].Record.String()
	}
	return page, cmp.Or(errEntry, errRows)
}

// GetTicketGrants is GetGrants for a ticket's holder.
func GetTicketGrants(tx *state.Tx, ids []ledger.ID, pass wire.TicketPass) ([]wire.Held, error) {
	ticket, err := admitHolder(tx, pass.Ticket, pass.SignedBytes(), pass.Signature)
	if err != nil {
		return nil, err
	}
	return grantsOf(tx, ticket.party.Provider, nil, ids)
}

// ClaimTicket is Claim for a ticket's holder. The ticket's own history lists it too.
func ClaimTicket(tx *state.Tx, c wire.TicketClaim) error {
	ticket, err := admitHolder(tx, c.Ticket, c.SignedBytes(tx.Info.Ledger, tx.Caller.Name()), c.Signature)
	if err = cmp.Or(err, requireFresh(c.Time)); err != nil {
		return err
	}
	name, terms := ticket.party.Provider, ticket.party.Issued.Ticket
	switch {
	case len(c.Reason) > wire.MaxReason:
		return ledger.ErrLimit.Errorf("a sealed reason is at most %d bytes", wire.MaxReason)
	case terms.Emergency && len(c.Reason) == 0:
		return ledger.ErrInvalid.Errorf("an emergency card opens only with a reason")
	case slices.ContainsFunc(c.Records, func(claimed wire.Claimed) bool { return claimed.Provider != name }):
		return ledger.ErrNotGranted.Errorf("a ticket claims only its own grants")
	case terms.Wait > 0:
		if err := ticket.party.Recovery.RequireOpen(state.EndorserTime()); err != nil {
			return err
		}
	}
	if err := claim(tx, c.KeyRequest, c.Reason); err != nil || slices.Contains(recordsOf(c.KeyRequest), c.Ticket) {
		return err // a recovery's one record is the ticket's own
	}
	ticket.party.Claimed = tx.Now
	return ticket.log(wire.Event{Kind: wire.Claim, Member: ticket.member(), Reason: c.Reason, Records: len(c.Records)})
}

// AskRecovery shows a recovery ticket's owner that its holder wants the key.
func AskRecovery(tx *state.Tx, ask wire.RecoveryAsk) error {
	ticket, err := admitHolder(tx, ask.Ticket, ask.SignedBytes(tx.Info.Ledger, tx.Caller.Name()), ask.Signature)
	if err = cmp.Or(err, requireFresh(ask.Time), tx.GiveWay(), tx.RequireTimely(wire.ClaimSkew)); err != nil {
		return err
	}
	if ticket.party, err = ticket.party.AskRecovery(ask.Serial, tx.Caller.Name(), ticket.moment()); err != nil {
		return err
	}
	return ticket.log(wire.Event{Kind: wire.Request, Member: ticket.member()})
}

// StartWait reads the committed request, so the owner can see that for all of the wait, however long this is held back.
func StartWait(tx *state.Tx, start wire.WaitStart) error {
	ticket, err := admitHolder(tx, start.Pass.Ticket, start.Pass.SignedBytes(), start.Pass.Signature)
	if err = cmp.Or(err, requireFresh(start.From), tx.GiveWay()); err != nil {
		return err
	}
	if state.EndorserTime().After(start.From) {
		return ledger.ErrStale.Errorf("a wait cannot start in the past")
	}
	if ticket.party, err = ticket.party.StartWait(start.From.UTC()); err != nil {
		return err
	}
	return ticket.save()
}

// recoveryOf returns nil unless a name is that of a ticket with a wait.
func recoveryOf(tx *state.Tx, name string) (*wire.Recovery, error) {
	id, isTicket := wire.TicketID(name)
	if !isTicket {
		return nil, nil
	}
	ticket, err := readSubject(tx, id, name)
	if err != nil || ticket.party.Issued == nil || ticket.party.Issued.Ticket.Wait == 0 {
		return nil, err
	}
	return &ticket.party.Recovery, ticket.party.Recovery.RequireOpen(state.EndorserTime())
}
