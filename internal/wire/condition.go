package wire

import (
	"bytes"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxAdvances is how many advance orders one Publish takes.
const MaxAdvances = 128

// A Condition makes a standing order good only while one record, a rule, is published and not erased.
type Condition struct {
	Record    ledger.ID  `json:"record"`
	Signature ledger.Hex `json:"signature"` // the record's, since a restore can give its ID to another
	Made      time.Time  `json:"made"`      // a record that was revoked at or after this time is out of the rule
}

// IsMetBy reports whether an outcome is that of the rule's record, alive.
func (c *Condition) IsMetBy(outcome Outcome) bool {
	return outcome.State == Published && outcome.Tombstone == nil && bytes.Equal(outcome.Signature, c.Signature)
}

// An Advance marks an order that was made for a record which was yet to be delivered. It commits only inside that record's Publish.
type Advance struct {
	Organisation string    `json:"organisation"` // that must publish it
	Contact      ledger.ID `json:"contact"`      // the record whose erasure ends the contact
}

// conditionBytes are what a signature covers of the two.
func (o *Order) conditionBytes() codec.Message {
	m := codec.Message(nil).Fixed(o.Condition.Record[:]).Bytes(o.Condition.Signature).Time(o.Condition.Made).Bool(o.Advance != nil)
	if o.Advance != nil {
		m = m.String(o.Advance.Organisation).Fixed(o.Advance.Contact[:])
	}
	return m
}

// CheckShape refuses an order with a field that its signature would not cover.
func (o *Order) CheckShape() error {
	switch {
	case o.Condition != nil && !o.Lasts():
		return ledger.ErrInvalid.Errorf("only a standing grant with a date can have a condition")
	case o.Advance != nil && (o.Condition == nil || o.Action != Grant || o.Epoch != 0 || o.Sequence != 0):
		return ledger.ErrInvalid.Errorf("an advance order is a grant with a condition, and with no epoch or sequence")
	case o.Advance == nil && o.Note != nil:
		return ledger.ErrInvalid.Errorf("only an advance order has a note apart")
	}
	return o.checkTicketShape()
}
