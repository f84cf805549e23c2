package wire

import (
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Stamp is a short hash of all that an owner's view of a record shows. That of an ID with no record is zero.
type Stamp [16]byte

// StampOf takes each party as its JSON. It covers them whole, so that a peer's false view cannot have the true stamp.
func StampOf(entry *ledger.Entry, sequence uint64, events int, parties [][]byte) Stamp {
	m := codec.New("stamp", entry.Record.ID).Bytes(entry.Record.Signature).Time(entry.Published).Uint(entry.Block).Uint(sequence).Uint(uint64(events))
	if entry.Tombstone != nil {
		m = m.Time(entry.Tombstone.Erased).String(entry.Tombstone.Transaction)
	}
	for _, party := range parties {
		m = m.Bytes(party)
	}
	sum := m.Hash()
	return Stamp(sum[:])
}

// Stamp returns what GetStamps says of the record for as long as this view of it holds.
func (v *View) Stamp() Stamp {
	return StampOf(&v.Entry, v.Sequence, v.Events, lists.Map(v.Parties, Encode[Party]))
}
