package wire

import (
	"crypto/ed25519"
	"fmt"
	"strings"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Limits and names of tickets.
const (
	// EmergencyTeam is the team, in any organisation, whose members can use an emergency card.
	EmergencyTeam = "emergency"
	// RecoveryWindow is for how long a recovery can be claimed, once its wait has run out.
	RecoveryWindow = 14 * 24 * time.Hour
	MaxWait        = 366 * 24 * time.Hour
	MaxReason      = 1024 // sealed
)

// ticketPrefix starts a name with no slash, which no provider or team can have.
const ticketPrefix = "ticket:"

// TicketName returns what orders name in a provider's place. The ID is that of the ticket's own record, whose erasure ends it.
func TicketName(id ledger.ID) string { return ticketPrefix + id.String() }

// TicketID reverses TicketName.
func TicketID(name string) (id ledger.ID, isTicket bool) {
	digits, hasPrefix := strings.CutPrefix(name, ticketPrefix)
	if !hasPrefix {
		return id, false
	}
	id, err := ledger.ParseID(digits)
	return id, err == nil && name == TicketName(id)
}

// IsTicket reports whether a name is a ticket's.
func IsTicket(name string) bool {
	_, isTicket := TicketID(name)
	return isTicket
}

// A Ticket is the part of an order to Issue that says who may claim, and when.
type Ticket struct {
	ClaimKey  ledger.PublicKey `json:"claim_key"`
	Emergency bool             `json:"emergency,omitempty"`
	Wait      ledger.Duration  `json:"wait,omitempty"` // for a recovery
}

// A Countersignature shows that an order about any record comes from the owner of the ticket that it names.
type Countersignature struct {
	Key       ledger.PublicKey `json:"key"` // of the ticket's record
	Signature ledger.Hex       `json:"signature"`
}

// CountersignedBytes returns what a Countersignature covers.
func (o *Order) CountersignedBytes(ledgerID ledger.Hash) []byte {
	return codec.New("countersigned", ledgerID).Bytes(o.SignedBytes(ledgerID))
}

// IsCountersigned reports whether the order names a ticket, and that ticket's owner has signed it.
func (o *Order) IsCountersigned(ledgerID ledger.Hash) bool {
	by := o.Countersignature
	return by != nil && o.Provider == TicketName(ledger.IDOf(by.Key)) && by.Key.Signed(o.CountersignedBytes(ledgerID), by.Signature)
}

func (o *Order) checkTicketShape() error {
	id, isTicket := TicketID(o.Provider)
	switch {
	case (o.Action == Issue) != (o.Ticket != nil):
		return ledger.ErrInvalid.Errorf("an order has a ticket's terms exactly if it issues one")
	case o.Ticket != nil && (id != o.Record || o.Until.IsZero() || o.Standing != nil || o.Sealed != nil || o.Caption != nil || o.OwnCaption != nil):
		return ledger.ErrInvalid.Errorf("a ticket is issued on its own record, with a date and nothing else")
	case o.Ticket != nil && (o.Ticket.Wait < 0 || time.Duration(o.Ticket.Wait) > MaxWait):
		return ledger.ErrLimit.Errorf("a recovery's wait is at most %v", MaxWait)
	case isTicket && (o.Action == Grant || o.Action == Renew) && (o.Condition == nil || o.Condition.Record != id):
		return ledger.ErrInvalid.Errorf("a grant to a ticket has that ticket as its condition")
	case o.Countersignature != nil && (!isTicket || len(o.Countersignature.Signature) != ed25519.SignatureSize):
		return ledger.ErrInvalid.Errorf("only an order that names a ticket is countersigned")
	}
	return nil
}

// A TicketPass shows that its sender knows a ticket's secret. It only lists, and what it lists is sealed.
type TicketPass struct {
	Ticket    ledger.ID  `json:"ticket"`
	Signature ledger.Hex `json:"signature"`
}

// SignedBytes are the same on every ledger, since a holder needs the pass to reach one through a relay.
func (p TicketPass) SignedBytes() []byte {
	return codec.New("ticket-pass", ledger.Hash{}).Fixed(p.Ticket[:])
}

// Bearer returns the pass as a relay takes it, in an invitation's place.
func (p TicketPass) Bearer() string {
	return fmt.Sprintf("ticket.%s.%x", p.Ticket, []byte(p.Signature))
}

// ParseBearer reverses Bearer.
func ParseBearer(token string) (pass TicketPass, isPass bool) {
	parts := strings.Split(token, ".")
	isPass = len(parts) == 3 && parts[0] == "ticket" && pass.Ticket.UnmarshalText([]byte(parts[1])) == nil && pass.Signature.UnmarshalText([]byte(parts[2])) == nil
	return pass, isPass && len(pass.Signature) == ed25519.SignatureSize
}

// A TicketPage is the result of GetTicket.
type TicketPage struct {
	Entry   ledger.Entry `json:"entry"` // the ticket's own record
	Party   Party        `json:"party"` // the ticket's row there
	Records []ledger.ID  `json:"records"`
	Next    string       `json:"next,omitempty"` // what the next page comes after, if there is one
}

// A TicketClaim is the private input of ClaimTicket.
type TicketClaim struct {
	KeyRequest
	Ticket    ledger.ID  `json:"ticket"`
	Time      time.Time  `json:"time"`
	Reason    []byte     `json:"reason,omitempty"` // sealed to the ticket's record
	Signature ledger.Hex `json:"signature"`
}

// SignedBytes cover the caller and the time, so that no other member can make the same claim, and no member can make it again.
func (c *TicketClaim) SignedBytes(ledgerID ledger.Hash, caller string) []byte {
	m := codec.New("ticket-claim", ledgerID).Fixed(c.Ticket[:]).String(caller).Time(c.Time).Bytes(c.Reason).
		Fixed(c.Key[:]).String(c.Pool).Uint(c.Epoch).Uint(uint64(len(c.Records)))
	for _, claimed := range c.Records {
		m = m.Fixed(claimed.Record[:]).String(claimed.Provider).Uint(claimed.Sequence)
	}
	return m
}

// A ClaimCount is how often one organisation has claimed a record with a ticket.
type ClaimCount struct {
	Claims int       `json:"claims"`
	Since  time.Time `json:"since"`
}
