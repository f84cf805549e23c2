package consent

import (
	"bytes"
	"context"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Inbox is a provider's index: the description of each record that it may read. A grant's signature is its stamp.
type Inbox struct {
	provider Provider
	shelf    notebook.Shelf
}

// NewInbox reads nothing yet.
func NewInbox(provider Provider, shelf notebook.Shelf) *Inbox { return &Inbox{provider, shelf} }

// An Item is a position, with the record's description while the grant is live and opens.
type Item struct {
	Position
	Entry *index.Entry
}

// open returns the file, and the ledger's present marks. Those are read first, so a grant that comes later changes them.
func (in *Inbox) open(ctx context.Context) (index.File, []byte, error) {
	c := in.provider.Caller
	marks, err := calls.Query(ctx, c.Majority(), functions.GetInboxMarks.Call())
	if err != nil {
		return index.File{}, nil, err
	}
	ledgerID, err := c.Majority().LedgerID(ctx)
	return index.Open(in.shelf, in.provider.Seed, ledgerID, "provider/"+in.provider.name(), c.Trust), wire.Encode(marks), err
}

// Named returns every record that the provider may read, and perhaps some that it no longer may. While no grant has come, that takes one query.
func (in *Inbox) Named(ctx context.Context) ([]*index.Entry, error) {
	file, marks, err := in.open(ctx)
	if err != nil {
		return nil, err
	}
	if saved := file.Load(); bytes.Equal(saved.Marks, marks) {
		return saved.Entries, nil
	}
	items, err := in.List(ctx)
	return entriesOf(items), err
}

// List is Positions, and opens only the grants that it has not seen before.
func (in *Inbox) List(ctx context.Context) ([]Item, error) {
	file, marks, err := in.open(ctx)
	if err != nil {
		return nil, err
	}
	positions, err := in.provider.Positions(ctx)
	if err != nil {
		return nil, err
	}
	saved, known := file.Load(), map[wire.Stamp]*index.Entry{}
	for _, entry := range saved.Entries {
		known[entry.Stamp] = entry
	}
	items := make([]Item, len(positions))
	var unseen []*Item
	for at, position := range positions {
		items[at].Position = position
		if !position.IsLive() {
			continue
		}
		entry := known[stampOf(position.Party.Grant)]
		if entry != nil && entry.Block > 0 {
			items[at].Entry = entry
		} else {
			unseen = append(unseen, &items[at])
		}
	}
	if err := in.describe(ctx, unseen); err != nil {
		return nil, err
	}
	if entries := entriesOf(items); !slices.Equal(entries, saved.Entries) || !bytes.Equal(marks, saved.Marks) {
		file.Save(index.Contents{Entries: entries, Marks: marks})
	}
	return items, nil
}

// describe asks a majority, since one peer could seal a false name to the provider's key, and the index would keep it.
func (in *Inbox) describe(ctx context.Context, items []*Item) error {
	c := in.provider.Caller
	for page := range slices.Chunk(items, wire.MaxClaim) {
		for at, g := range in.provider.Granted(ctx, c.Majority(), lists.Map(page, func(item *Item) ledger.ID { return item.Party.Record })) {
			if g.Err == nil {
				page[at].Entry = index.NewEntry(index.Describe(c.Trust, g.LedgerID, &g.Entry, g.Note, nil), stampOf(g.order), index.Detail{Label: g.Label, Filings: g.Note.Filings()})
			} else if !IsAboutOneGrant(g.Err) {
				return g.Err
			}
		}
	}
	return nil
}

// IsAboutOneGrant is true of a grant that has just ended, or that a stranger made so that it does not open.
func IsAboutOneGrant(err error) bool {
	return slices.Contains([]ledger.Code{
		ledger.ErrNotGranted, ledger.ErrRevoked, ledger.ErrExpired, ledger.ErrErased, ledger.ErrNotFound, ledger.ErrIntegrity, ledger.ErrBadSignature,
	}, ledger.CodeOf(err))
}

// IsLive reports whether the party has a grant that works now.
func (p Position) IsLive() bool {
	return p.Pool != nil && party.GrantOf(p.Party).Status(party.Moment{Time: time.Now(), Epoch: p.Pool.Epoch.Number}) == party.Live
}

func stampOf(order *wire.Order) wire.Stamp {
	sum := sha256.Sum256(order.Signature)
	return wire.Stamp(sum[:])
}

func entriesOf(items []Item) (entries []*index.Entry) {
	for _, item := range items {
		if item.Entry != nil {
			entries = append(entries, item.Entry)
		}
	}
	return entries
}
