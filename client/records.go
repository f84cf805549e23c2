package client

import (
	"cmp"
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An About says what a record is: its Title, Kind and Date of care, and the sender's codes. It comes from the
// record's content if that is HL7 v2, FHIR, C-CDA or DICOM, and otherwise from its name.
type About = clinical.About

// Info describes a record to someone who may read it. Its Name, Type and About are other
// people's text: escape them before you show them, and never use Name as a path.
type Info = index.Info

// A Record is a record as its owner sees it.
type Record struct {
	Info
	Access   []Access  `json:"access"`
	Requests []Request `json:"requests"` // the open ones
	// Restored means that the owner erased it, and that a majority shows it again, as after a restore from a backup. See Owner.EndAgain.
	Restored bool `json:"restored,omitempty"`
	// Contact is the provider or team that delivered it.
	Contact string `json:"contact,omitempty"`
	// Apart is set in its place for a record at a contact's address that is no delivery: it is "late" if it came
	// after the contact had ended, and "unverified" unless that organisation signed it.
	Apart string `json:"apart,omitempty"`
}

// Records returns all of the owner's records, erased ones too, oldest first.
func (o *Owner) Records(ctx context.Context) ([]Record, error) {
	return o.records(ctx, o.c.caller.OnePeer(), nil)
}

// records takes those of the IDs that the catalogue has, or with nil all that there are.
func (o *Owner) records(ctx context.Context, from calls.Source, ids []ledger.ID) (_ []Record, err error) {
	var entries []*index.Entry
	if ids == nil {
		entries, err = o.catalogue.Current(ctx, from)
	} else {
		entries, err = o.catalogue.Refresh(ctx, from, ids)
	}
	if err != nil {
		return nil, err
	}
	records, err := o.describe(ctx, from, entries)
	slices.SortFunc(records, func(a, b Record) int {
		return cmp.Or(a.Published.Compare(b.Published), cmp.Compare(a.Name, b.Name))
	})
	return records, err
}

// Record returns one of the owner's records.
func (o *Owner) Record(ctx context.Context, id ledger.ID) (Record, error) {
	from := o.c.caller.OnePeer()
	if o.c.caller.Borrowed { // that peer would be a relay, with nobody else to ask
		from = o.c.caller.Majority()
	}
	return calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) (Record, error) {
		keys, err := o.catalogue.Find(ctx, from, id)
		if err != nil {
			return Record{}, err
		}
		entries, err := o.catalogue.Read(ctx, from, keys)
		if err == nil {
			err = o.catalogue.ReadDeliveries(ctx, id)
		}
		if err != nil {
			return Record{}, err
		}
		records, err := o.describe(ctx, from, entries)
		if err != nil {
			return Record{}, err
		}
		return records[0], nil
	})
}

func (o *Owner) describe(ctx context.Context, from calls.Source, entries []*index.Entry) ([]Record, error) {
	now, err := surroundingsOf(ctx, from)
	if err != nil {
		return nil, err
	}
	now.arrivals = o.patient.Arrivals()
	return parallel.Map(len(entries), func(i int) Record { return o.recordOf(entries[i], now) }), nil
}

// surroundings are what a record's description depends on, besides the record and the time.
type surroundings struct {
	pools    map[string]*ledger.Pool
	stewards []wire.Steward
	arrivals map[ledger.ID]contacts.Arrival
}

func surroundingsOf(ctx context.Context, from calls.Source) (s surroundings, err error) {
	if s.pools, err = from.PoolsByName(ctx); err != nil {
		return s, err
	}
	s.stewards, err = from.Stewards(ctx)
	return s, err
}

func (o *Owner) recordOf(entry *index.Entry, now surroundings) Record {
	detail := entry.Detail()
	record := Record{Info: entry.InfoWith(detail), Access: []Access{}, Requests: []Request{}, Restored: o.catalogue.IsBack(entry.ID, "")}
	arrival := now.arrivals[entry.ID]
	record.Retracted, record.ReplacedBy, record.Apart = arrival.Retracted, arrival.ReplacedBy, arrival.Apart
	record.Replaces = cmp.Or(arrival.Replaces, record.Replaces)
	if arrival.Apart == "" {
		record.Contact = arrival.Provider
	}
	for _, party := range detail.Parties {
		if party.Grant != nil {
			access := accessOf(&party, now.pools[party.Pool])
			if access.State == Granted && access.Kind == Standing {
				access.Warning = stewardWarning(party.Grant.Standing, now.stewards)
			}
			access.Restored = o.catalogue.IsBack(entry.ID, party.Provider)
			record.Access = append(record.Access, access)
		}
		if party.Request != nil {
			record.Requests = append(record.Requests, o.openRequest(o.catalogue.KeysOf(entry.ID), entry.Name, party.Provider, party.Asker, party.Request, party.Requested))
		}
	}
	return record
}

// InfoOf returns the public part of a record's description.
func InfoOf(entry ledger.Entry) Info { return index.PublicInfo(&entry) }

func (c *Client) info(ledgerID ledger.Hash, entry *ledger.Entry, note sealed.Note, problem error) Info {
	return index.Describe(c.caller.Trust, ledgerID, entry, note, problem)
}
