package consent

import (
	"cmp"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const historyPageSize = 16

// An index is a record's private list of its parties. Through it an erasure finds every
// name to purge, since Fabric allows no private scan beside a write.
type index struct {
	Sequence  uint64     `json:"sequence"`         // of the owner's next order
	Latest    ledger.Hex `json:"latest,omitempty"` // the signature of the one before
	Providers []string   `json:"providers"`
	Events    int        `json:"events"`
}

// PrefetchRecords reads what storage.GetRecord and indexOf need of the world state.
func PrefetchRecords(tx *state.Tx, ids []ledger.ID) error {
	return cmp.Or(storage.PrefetchEntries(tx, ids), storage.Prefetch(tx, ids, layout.ConsentMarkKey))
}

// indexOf spares most records a private read, each of which is a round trip to the peer.
func indexOf(tx *state.Tx, id ledger.ID) (index, error) {
	stored, err := storage.LoadRecord(tx, id)
	if err != nil || !storage.MayHaveConsent(tx, stored) {
		return index{}, err
	}
	return state.LoadOrZero[index](tx.Private, layout.ConsentKey(id))
}

// A subject is one live record and one provider, loaded to be changed.
type subject struct {
	tx        *state.Tx
	stored    *storage.StoredRecord
	record    *ledger.Record
	pool      *ledger.Pool
	index     index
	party     party.State
	wasOpen   bool // whether the party had an open request when loaded
	untouched bool // whether the record then had no index
}

func loadSubject(tx *state.Tx, id ledger.ID, provider string) (*subject, error) {
	s, err := readSubject(tx, id, provider)
	if err == nil {
		s.index, err = state.LoadOrZero[index](tx.Private, layout.ConsentKey(id))
		s.untouched = s.index.Sequence == 0 && len(s.index.Providers) == 0
	}
	return s, err
}

// readSubject is loadSubject for those who change nothing.
func readSubject(tx *state.Tx, id ledger.ID, provider string) (*subject, error) {
	stored, err := storage.LiveRecord(tx, id)
	if err != nil {
		return nil, err
	}
	s := &subject{tx: tx, stored: stored, record: &stored.Record}
	if s.pool, err = tx.Pool(s.record.Pool); err != nil {
		return nil, err
	}
	s.party, err = state.LoadOrZero[party.State](tx.Private, layout.PartyKey(provider, id))
	s.party.Record, s.party.Pool, s.party.Provider = id, s.pool.Name, provider
	if s.wasOpen = s.party.Open(); err == nil {
		s.party, err = asItStands(tx, s.party)
	}
	return s, err
}

// member returns the caller's name if it acts for a team, or with a ticket.
func (s *subject) member() string {
	if s.party.Provider == s.tx.Caller.Name() {
		return ""
	}
	return s.tx.Caller.Name()
}

func (s *subject) moment() party.Moment {
	return party.Moment{Time: s.tx.Now, Epoch: s.pool.Epoch.Number}
}

// acceptOrder checks that the owner signed the order and that it is their next one.
func acceptOrder(tx *state.Tx, order *wire.Order, actions ...string) (*subject, error) {
	if !slices.Contains(actions, order.Action) {
		return nil, ledger.ErrInvalid.Errorf("this function does not take the action %.20q", order.Action)
	}
	if order.Advance != nil {
		return nil, ledger.ErrInvalid.Errorf("an advance order commits only inside its record's Publish")
	}
	if err := order.CheckShape(); err != nil {
		return nil, err
	}
	s, err := loadSubject(tx, order.Record, order.Provider)
	if err != nil {
		return nil, err
	}
	if !s.record.SigningKey.Signed(order.SignedBytes(tx.Info.Ledger), order.Signature) {
		return nil, ledger.ErrBadSignature.Errorf("the owner of %s did not sign this order", order.Record.Short())
	}
	if order.Sequence != s.index.Sequence {
		return nil, ledger.ErrReplayed.Errorf("the next order for %s has sequence %d, not %d", order.Record.Short(), s.index.Sequence, order.Sequence)
	}
	s.index.Sequence, s.index.Latest = order.Sequence+1, order.Signature
	return s, nil
}

// log adds an event to the record's history, and saves the subject.
func (s *subject) log(event wire.Event) error {
	key := layout.HistoryKey(s.record.ID, s.index.Events/historyPageSize)
	page, err := state.LoadOrZero[[]wire.Event](s.tx.Private, key)
	if err != nil {
		return err
	}
	event.Provider, event.Time, event.Transaction, event.Epoch = s.party.Provider, s.tx.Now, s.tx.Stub.GetTxID(), s.pool.Epoch.Number
	s.tx.Private.Put(key, wire.Encode(append(page, event)))
	s.index.Events++
	return s.save()
}

func (s *subject) saveIndex() {
	if s.untouched {
		s.tx.Public.Put(layout.ConsentMarkKey(s.record.ID), wire.Encode(true))
	}
	s.tx.Private.Put(layout.ConsentKey(s.record.ID), wire.Encode(s.index))
}

func (s *subject) save() error {
	id, provider := s.record.ID, s.party.Provider
	if !slices.Contains(s.index.Providers, provider) {
		// Requests stop at half the limit, so strangers cannot use up the room for the owner's grants.
		limit := ledger.MaxProvidersPerRecord
		if s.party.Grant == nil && s.party.Stopped.IsZero() && s.party.Issued == nil {
			limit /= 2
		}
		if len(s.index.Providers) >= limit {
			return ledger.ErrLimit.Errorf("record %s already involves %d providers", id.Short(), limit)
		}
		s.index.Providers = append(s.index.Providers, provider)
	}
	s.saveIndex()
	s.tx.Private.Put(layout.PartyKey(provider, id), wire.Encode(s.party))
	switch open := s.party.Open(); {
	case open && !s.wasOpen:
		s.tx.Public.Put(layout.OpenRequestKey(provider, id), wire.Encode(true))
	case !open && s.wasOpen:
		s.tx.Public.Remove(layout.OpenRequestKey(provider, id))
	}
	return nil
}
