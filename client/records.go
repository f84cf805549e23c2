package client

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Info describes a record to someone who may read it. Name and Type are other
// people's text: escape them before you show them, and never use Name as a path.
type Info struct {
	ID        ledger.ID         `json:"id"`
	Pool      string            `json:"pool"`
	Name      string            `json:"name"`
	Type      string            `json:"type"`
	Size      int64             `json:"size"`
	Inline    bool              `json:"inline"`
	Published time.Time         `json:"published"`
	Block     uint64            `json:"block"`             // 0 until it is linked
	Origin    *ledger.Identity  `json:"origin,omitempty"`  // the verified depositor
	Erased    *ledger.Tombstone `json:"erased,omitempty"`  // an erased record has no name or type
	Problem   string            `json:"problem,omitempty"` // why its name or origin cannot be verified
}

// A Record is a record as its owner sees it.
type Record struct {
	Info
	Access   []Access  `json:"access"`
	Requests []Request `json:"requests"` // the open ones
}

// Records returns all of the owner's records, erased ones too, oldest first.
func (o *Owner) Records(ctx context.Context) ([]Record, error) {
	keys, err := o.catalogue.All(ctx, o.c.caller.OnePeer())
	if err != nil {
		return nil, err
	}
	records, err := o.describe(ctx, o.c.caller.OnePeer(), keys)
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
		records, err := o.describe(ctx, from, keys)
		if err != nil {
			return Record{}, err
		}
		return records[0], nil
	})
}

func (o *Owner) describe(ctx context.Context, from calls.Source, keys []owned.Keys) ([]Record, error) {
	views, err := o.catalogue.Views(ctx, from, keys)
	if err != nil {
		return nil, err
	}
	pools, err := from.PoolsByName(ctx)
	if err != nil {
		return nil, err
	}
	stewards, err := from.Stewards(ctx)
	if err != nil {
		return nil, err
	}
	return parallel.Map(len(views), func(i int) Record {
		v := &views[i]
		record := Record{Info: o.c.info(v.LedgerID, &v.Entry, v.Opened, v.NoteErr), Access: []Access{}, Requests: []Request{}}
		for _, party := range v.Parties {
			if party.Grant != nil {
				access := accessOf(&party, pools[party.Pool])
				if access.State == Granted && access.Kind == Standing {
					access.Warning = stewardWarning(party.Grant.Standing, stewards)
				}
				record.Access = append(record.Access, access)
			}
			if party.Request != nil {
				record.Requests = append(record.Requests, o.openRequest(v, party.Provider, party.Request, party.Requested))
			}
		}
		return record
	}), nil
}

// InfoOf returns the public part of a record's description.
func InfoOf(entry ledger.Entry) Info {
	r := &entry.Record
	return Info{ID: r.ID, Pool: r.Pool, Size: r.Size, Inline: r.Inline, Published: entry.Published, Block: entry.Block, Erased: entry.Tombstone}
}

// info never fails, or one depositor's bad note would hide all of an owner's records.
func (c *Client) info(ledgerID ledger.Hash, entry *ledger.Entry, n sealed.Note, problem error) Info {
	r, info := &entry.Record, InfoOf(*entry)
	info.Name, info.Type = n.Name, n.MediaType
	if r.Deposit != nil && problem == nil && entry.Tombstone == nil {
		problem = ledger.ErrIntegrity.Errorf("the depositor did not sign it")
		if n.Origin != nil {
			var origin ledger.Identity
			if origin, problem = c.caller.Trust.Attested(n.Origin, n.OriginBytes(ledgerID, n.Origin.Organisation, r), entry.Published); problem == nil {
				info.Origin = &origin
			}
		}
	}
	if problem != nil {
		info.Problem = problem.Error()
	}
	return info
}
