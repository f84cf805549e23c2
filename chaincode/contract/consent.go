package contract

import (
	"slices"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const historyPageSize = 16

// A consent is a record's private index. Through it an erasure finds every
// name to purge, since Fabric allows no private scan beside a write.
type consent struct {
	Sequence  uint64     `json:"sequence"`         // of the owner's next order
	Latest    ledger.Hex `json:"latest,omitempty"` // the signature of the one before
	Providers []string   `json:"providers"`
	Events    int        `json:"events"`
}

// A subject is one live record and one provider, loaded to be changed.
type subject struct {
	tx      *transaction
	record  *ledger.Record
	pool    *ledger.Pool
	consent consent
	party   wire.Party
	wasOpen bool // whether the party had an open request when loaded
}

func (tx *transaction) subject(id ledger.ID, provider string) (*subject, error) {
	s, err := tx.party(id, provider)
	if err == nil {
		s.consent, err = loadOrZero[consent](tx.private, consentKey(id))
	}
	return s, err
}

// party is subject for those who only read.
func (tx *transaction) party(id ledger.ID, provider string) (*subject, error) {
	stored, err := tx.liveRecord(id)
	if err != nil {
		return nil, err
	}
	s := &subject{tx: tx, record: &stored.Record}
	if s.pool, err = tx.pool(s.record.Pool); err != nil {
		return nil, err
	}
	s.party, err = loadOrZero[wire.Party](tx.private, partyKey(provider, id))
	s.party.Record, s.party.Pool, s.party.Provider = id, s.pool.Name, provider
	s.wasOpen = s.party.Request != nil
	return s, err
}

// acceptOrder checks that the owner signed the order and that it is their next one.
func (tx *transaction) acceptOrder(order *wire.Order, actions ...string) (*subject, error) {
	if !slices.Contains(actions, order.Action) {
		return nil, ledger.ErrInvalid.Errorf("this function does not take the action %.20q", order.Action)
	}
	s, err := tx.subject(order.Record, order.Provider)
	if err != nil {
		return nil, err
	}
	if !s.record.SigningKey.Signed(order.SignedBytes(tx.info.Ledger), order.Signature) {
		return nil, ledger.ErrBadSignature.Errorf("the owner of %s did not sign this order", order.Record.Short())
	}
	if order.Sequence != s.consent.Sequence {
		return nil, ledger.ErrReplayed.Errorf("the next order for %s has sequence %d, not %d", order.Record.Short(), s.consent.Sequence, order.Sequence)
	}
	s.consent.Sequence, s.consent.Latest = order.Sequence+1, order.Signature
	return s, nil
}

// log adds an event to the record's history, and saves the subject.
func (s *subject) log(event wire.Event) error {
	key := historyKey(s.record.ID, s.consent.Events/historyPageSize)
	page, err := loadOrZero[[]wire.Event](s.tx.private, key)
	if err != nil {
		return err
	}
	event.Provider, event.Time, event.Transaction, event.Epoch = s.party.Provider, s.tx.now, s.tx.stub.GetTxID(), s.pool.Epoch.Number
	s.tx.private.put(key, encode(append(page, event)))
	s.consent.Events++
	return s.save()
}

func (s *subject) save() error {
	id, provider := s.record.ID, s.party.Provider
	if !slices.Contains(s.consent.Providers, provider) {
		// Requests stop at half the limit, so strangers cannot use up the room for the owner's grants.
		limit := ledger.MaxProvidersPerRecord
		if s.party.Grant == nil {
			limit /= 2
		}
		if len(s.consent.Providers) >= limit {
			return ledger.ErrLimit.Errorf("record %s already involves %d providers", id.Short(), limit)
		}
		s.consent.Providers = append(s.consent.Providers, provider)
	}
	s.tx.private.put(consentKey(id), encode(s.consent))
	s.tx.private.put(partyKey(provider, id), encode(s.party))
	switch open := s.party.Request != nil; {
	case open && !s.wasOpen:
		s.tx.public.put(openRequestKey(provider, id), encode(true))
	case !open && s.wasOpen:
		s.tx.public.remove(openRequestKey(provider, id))
	}
	return nil
}

// GetViews returns records as their owner sees them. Each needs the owner's pass.
func (*rules) GetViews(tx *transaction) (string, error) { return reply(tx.views()) }

func (tx *transaction) views() ([]wire.View, error) {
	passes, err := privateList[wire.Pass](tx, wire.MaxOrders)
	if err != nil {
		return nil, err
	}
	ids := lists.Map(passes, func(pass wire.Pass) ledger.ID { return pass.Record })
	if err := tx.prefetch(ids, recordKey, tombstoneKey); err != nil {
		return nil, err
	}
	if _, err := tx.recordsWith(ids, placeKey); err != nil {
		return nil, err
	}
	return mapAll(passes, tx.view)
}

func (tx *transaction) view(pass wire.Pass) (view wire.View, err error) {
	entry, index, err := tx.admit(pass)
	if err != nil {
		return view, err
	}
	view.Entry, view.Sequence, view.Latest, view.Events = entry, index.Sequence, index.Latest, index.Events
	stored, err := tx.record(pass.Record)
	if err == nil {
		view.Note, err = tx.note(stored)
	}
	if err != nil {
		return view, err
	}
	view.Parties, err = mapAll(index.Providers, func(provider string) (wire.Party, error) {
		return loadOrZero[wire.Party](tx.private, partyKey(provider, pass.Record))
	})
	return view, err
}

// GetHistory returns a page of a record's events, from the given one on. It needs the owner's pass.
func (*rules) GetHistory(tx *transaction, from int) (string, error) {
	pass, err := privateInput[wire.Pass](tx)
	if err != nil {
		return refuse(err)
	}
	_, index, err := tx.admit(pass)
	if err != nil {
		return refuse(err)
	}
	if from < 0 {
		return refuse(ledger.ErrInvalid.Errorf("events count from 0"))
	}
	events := []wire.Event{}
	for at := from; at < index.Events && len(events) < wire.MaxHistory; at = from + len(events) {
		page, err := loadOrZero[[]wire.Event](tx.private, historyKey(pass.Record, at/historyPageSize))
		if err != nil {
			return refuse(err)
		}
		if len(page) <= at%historyPageSize {
			return refuse(ledger.ErrIntegrity.Errorf("event %d of record %s is missing", at, pass.Record.Short()))
		}
		events = append(events, page[at%historyPageSize:]...)
	}
	return reply(events, nil)
}

func (tx *transaction) admit(pass wire.Pass) (entry ledger.Entry, index consent, err error) {
	if entry, err = tx.entry(pass.Record); err != nil {
		return entry, index, err
	}
	if !entry.Record.SigningKey.Signed(wire.PassBytes(tx.info.Ledger, pass.Record, tx.caller.Name()), pass.Signature) {
		return entry, index, ledger.ErrForbidden.Errorf("only the owner of %s may see this", pass.Record.Short())
	}
	index, err = loadOrZero[consent](tx.private, consentKey(pass.Record))
	return entry, index, err
}
