package client

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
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
	keys, err := o.all(ctx)
	if err != nil {
		return nil, err
	}
	records, err := o.describe(ctx, keys)
	slices.SortFunc(records, func(a, b Record) int {
		return cmp.Or(a.Published.Compare(b.Published), cmp.Compare(a.Name, b.Name))
	})
	return records, err
}

// Record returns one of the owner's records.
func (o *Owner) Record(ctx context.Context, id ledger.ID) (Record, error) {
	keys, err := o.find(ctx, id)
	if err != nil {
		return Record{}, err
	}
	records, err := o.describe(ctx, keys)
	if err != nil {
		return Record{}, err
	}
	return records[0], nil
}

func (o *Owner) describe(ctx context.Context, keys []owned) ([]Record, error) {
	views, err := o.views(ctx, keys)
	if err != nil {
		return nil, err
	}
	pools, err := o.c.poolsByName(ctx)
	if err != nil {
		return nil, err
	}
	return parallel.Map(len(views), func(i int) Record {
		v := &views[i]
		record := Record{Info: o.c.info(v.ledgerID, &v.Entry, v.note, v.noteErr), Access: []Access{}, Requests: []Request{}}
		for _, party := range v.Parties {
			if party.Grant != nil {
				record.Access = append(record.Access, accessOf(&party, pools[party.Pool]))
			}
			if party.Request != nil {
				request := o.openRequest(v.owned, party.Provider, party.Request, party.Requested)
				request.Name = record.Name
				record.Requests = append(record.Requests, request)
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
func (c *Client) info(ledgerID ledger.Hash, entry *ledger.Entry, n note, problem error) Info {
	r, info := &entry.Record, InfoOf(*entry)
	info.Name, info.Type = n.name, n.mediaType
	if r.Deposit != nil && problem == nil && entry.Tombstone == nil {
		problem = ledger.ErrIntegrity.Errorf("the depositor did not sign it")
		if n.origin != nil {
			var origin ledger.Identity
			if origin, problem = n.origin.Verify(n.originBytes(ledgerID, n.origin.Organisation, r), c.trust.Roots, entry.Published); problem == nil {
				info.Origin = &origin
			}
		}
	}
	if problem != nil {
		info.Problem = problem.Error()
	}
	return info
}

// A view is a peer's account of an owned record, with its signatures checked and its note opened.
type view struct {
	owned
	wire.View
	note    note
	noteErr error
}

func (o *Owner) views(ctx context.Context, keys []owned) ([]view, error) {
	raw, err := queryList[wire.View](ctx, o.c, keys, wire.MaxOrders, o.viewsCall)
	if err != nil {
		return nil, err
	}
	views := make([]view, len(keys))
	return views, parallel.Each(len(keys), func(i int) error {
		v := &views[i]
		v.owned, v.View = keys[i], raw[i]
		if err := o.c.verifyEntry(ctx, v.id, &v.Entry); err != nil || v.Tombstone != nil {
			return err
		}
		if sha256.Sum256(v.Note) != v.Record.NoteDigest {
			v.noteErr = ledger.ErrIntegrity.Errorf("the peer's note of %s is not the one that was signed", v.id.Short())
		} else {
			v.note, v.noteErr = unseal(v.sealingKey(), noteContext(v.ledgerID, v.id), v.Note, parseNote)
		}
		return nil
	})
}

func (o *Owner) viewsCall(keys []owned) Call {
	return call("GetViews").with(marshal(parallel.Map(len(keys), func(i int) wire.Pass { return o.pass(keys[i]) })))
}

func (o *Owner) pass(r owned) wire.Pass {
	return wire.Pass{Record: r.id, Signature: ed25519.Sign(r.signingKey(), wire.PassBytes(r.ledgerID, r.id, o.c.Identity().Name()))}
}

func (o *Owner) view(ctx context.Context, id ledger.ID) (*view, error) {
	keys, err := o.find(ctx, id)
	if err != nil {
		return nil, err
	}
	views, err := o.views(ctx, keys)
	if err != nil {
		return nil, err
	}
	return &views[0], nil
}

func (o *Owner) liveView(ctx context.Context, id ledger.ID) (*view, error) {
	v, err := o.view(ctx, id)
	if err == nil && v.Tombstone != nil {
		err = erasedError(id)
	}
	return v, err
}

func erasedError(id ledger.ID) error {
	return ledger.ErrErased.Errorf("record %s was erased by its owner", id.Short())
}

func partyOf(v *wire.View, provider string) wire.Party {
	for _, party := range v.Parties {
		if party.Provider == provider {
			return party
		}
	}
	return wire.Party{}
}
