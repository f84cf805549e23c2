package sealed

import (
	"bytes"
	"cmp"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// terms binds a part of a standing grant to its order, so that it can be moved to no other.
func terms(kind string, ledgerID ledger.Hash, order *wire.Order) codec.Message {
	return codec.New(kind, ledgerID).Fixed(order.Record[:]).Uint(order.Sequence).String(order.Provider).Uint(order.Epoch).Time(order.Until)
}

// ShareContext is what a steward's share is sealed under.
func ShareContext(ledgerID ledger.Hash, order *wire.Order, organisation string) codec.Message {
	return terms("share", ledgerID, order).String(organisation)
}

// A Standing is the provider's part of a standing grant. It opens nothing by itself.
type Standing struct {
	Combiner crypto.Combiner
	Note     Note
}

// StandingContext is what that is sealed under.
func StandingContext(ledgerID ledger.Hash, order *wire.Order) codec.Message {
	return terms("combiner", ledgerID, order)
}

func (s Standing) bytes() codec.Message {
	s.Note.Content = ledger.Hash{} // it would confirm a guess without a claim
	return codec.Message(nil).Bytes(s.Combiner.Bytes()).Fixed(s.Note.Bytes())
}

// ParseStanding reads what SealTo sealed.
func ParseStanding(b []byte) (s Standing, err error) {
	combiner := codec.NewReader(bytes.NewReader(b)).Bytes(len(b))
	if s.Combiner, err = crypto.ParseCombiner(combiner); err == nil {
		s.Note, err = ParseNote(b[4+len(combiner):])
	}
	return s, err
}

// AdvanceContext is what a sender seals a record's note under, for the provider of an advance order.
func AdvanceContext(ledgerID ledger.Hash, order *wire.Order) codec.Message {
	return terms("advance-note", ledgerID, order)
}

// SealFor is for a sender. The owner has signed the order's key.
func (n Note) SealFor(ledgerID ledger.Hash, order *wire.Order) ([]byte, error) {
	n.Content = ledger.Hash{} // it would confirm a guess without a claim
	return sealWith(order.ProviderKey, AdvanceContext(ledgerID, order), n.Bytes(), n.Annex.bytes())
}

// An Answer is a steward's P_j for each record of a claim, or nil where it refuses.
type Answer []*crypto.Partial

// AnswerContext is what that is sealed under.
func AnswerContext(ledgerID, claim ledger.Hash, organisation string) codec.Message {
	return codec.New("partials", ledgerID).Fixed(claim[:]).String(organisation)
}

func (a Answer) bytes() (m codec.Message) {
	for _, partial := range a {
		if m = m.Bool(partial != nil); partial != nil {
			m = m.Fixed(partial.Bytes())
		}
	}
	return m
}

// ParseAnswer reads what SealTo sealed.
func ParseAnswer(b []byte) (a Answer, err error) {
	source := bytes.NewReader(b)
	in := codec.NewReader(source)
	var encoded [][]byte
	for source.Len() > 0 && in.Err() == nil {
		if encoded = append(encoded, nil); in.Bool() {
			encoded[len(encoded)-1] = in.Fixed(crypto.KeySize)
		}
	}
	a = make(Answer, len(encoded))
	return a, cmp.Or(in.Err(), parallel.Each(len(a), func(i int) error {
		if encoded[i] == nil {
			return nil
		}
		partial, err := crypto.ParsePartial(encoded[i])
		a[i] = &partial
		return err
	}))
}

// TeamContext is what a team's seed is sealed under, for a member or for the admin who made it.
func TeamContext(ledgerID ledger.Hash, team string) codec.Message {
	return codec.New("team-seed", ledgerID).String(team)
}

// ParseSeed reads a team's seed.
func ParseSeed(b []byte) (crypto.Seed, error) {
	in := codec.NewReader(bytes.NewReader(b))
	return in.Array(), in.End()
}

// ReasonContext is what the reason of a ticket's claim is sealed under, for the ticket's record.
func ReasonContext(ledgerID ledger.Hash, ticket ledger.ID, member string) codec.Message {
	return codec.New("reason", ledgerID).Fixed(ticket[:]).String(member)
}

// ParseText reads a reason or a memo.
func ParseText(b []byte) (string, error) { return string(b), nil }
