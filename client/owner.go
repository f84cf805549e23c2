package client

import (
	"cmp"
	"context"
	"errors"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/rules"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Owner stores records and decides who reads them. It needs only its seed:
// each record's keys come from a counter, and it finds them again by counting.
type Owner struct {
	c         *Client
	catalogue *owned.Catalogue
	storing   storing.Owner
	seed      crypto.Seed
	consent   *consent.Owner
	patient   *contacts.Patient
	rules     *rules.Book
	erasures  notebook.Note[map[ledger.ID]erasure]
	seen      notebook.Note[[]ledger.ID]
}

// Owner returns the role of the seed's holder. The client's own identity only relays.
func (c *Client) Owner(seed crypto.Seed) *Owner {
	return c.ownerWith(seed, owned.New(c.caller, seed, c.store.Notes))
}

// excerpt returns the owner of an owned.Catalogue.Excerpt.
func (o *Owner) excerpt(start uint64, given []owned.Keys) *Owner {
	part := o.c.ownerWith(o.seed, o.catalogue.Excerpt(start, given))
	part.storing.Uncounted = given
	return part
}

func (c *Client) ownerWith(seed crypto.Seed, catalogue *owned.Catalogue) *Owner {
	patient := contacts.NewPatient(c.store, seed, catalogue)
	consenting := &consent.Owner{Caller: c.caller, Catalogue: catalogue, Filings: patient.Filings}
	return &Owner{
		c: c, seed: seed, catalogue: catalogue, patient: patient, consent: consenting,
		rules:   rules.New(c.store, seed, consenting, patient),
		storing: storing.Owner{Store: c.store, Catalogue: catalogue},

		erasures: notebook.Open[map[ledger.ID]erasure](c.store.Notes, seed[:], "erasures"),
		seen:     notebook.Open[[]ledger.ID](c.store.Notes, seed[:], "seen"),
	}
}

// Owns reports whether a record belongs to the owner's seed.
func (o *Owner) Owns(ctx context.Context, id ledger.ID) (bool, error) {
	_, err := o.catalogue.Find(ctx, o.c.caller.OnePeer(), id)
	if ledger.CodeOf(err) == ledger.ErrForbidden {
		return false, nil
	}
	return err == nil, err
}

type (
	// PutOptions say in which Pool to store files, whether Inline on the chain, and whether Again. The zero value is ready to use.
	PutOptions = storing.Options
	// Stored is what became of one file: its ID and whether that was Existing, or its Err.
	Stored = storing.Stored
)

func withPool(options PutOptions) PutOptions {
	options.Pool = cmp.Or(options.Pool, DefaultPool)
	return options
}

// Put encrypts a file and publishes its record.
func (o *Owner) Put(ctx context.Context, file File, options PutOptions) (ledger.ID, error) {
	stored := o.PutAll(ctx, []File{file}, options)[0]
	return stored.ID, stored.Err
}

// PutAll stores files in few transactions, and returns a result for each. After
// a failure, call it again with the same files: none is stored twice.
//
// Members of the ledger can see which records arrived in one transaction.
func (o *Owner) PutAll(ctx context.Context, files []File, options PutOptions) []Stored {
	return o.storing.PutAll(ctx, files, withPool(options))
}

// Open readies one of the owner's own records.
func (o *Owner) Open(ctx context.Context, id ledger.ID) (*Document, error) {
	opened := o.OpenAll(ctx, []ledger.ID{id})[0]
	return opened.Document, opened.Err
}

// OpenAll is Open for many records, which share their shards, and returns a result for each.
func (o *Owner) OpenAll(ctx context.Context, ids []ledger.ID) []Opened {
	return o.openAll(ctx, o.c.caller.OnePeer(), ids, nil)
}

// openAll asks no less a source than atLeast, and opens a record in spite of the excused error.
func (o *Owner) openAll(ctx context.Context, atLeast calls.Source, ids []ledger.ID, excused error) []Opened {
	return o.c.openAll(ctx, ids, func(from calls.Source, ids []ledger.ID) []Opened {
		if atLeast.IsMajority() {
			from = atLeast
		}
		return lists.Map(o.consent.Unlock(ctx, from, ids), func(v consent.Unlocked) Opened {
			if v.Err != nil && !errors.Is(v.Err, excused) {
				return Opened{Err: v.Err}
			}
			return Opened{Document: o.documentOf(v)}
		})
	})
}

func (o *Owner) documentOf(v consent.Unlocked) *Document {
	return &Document{Info: o.c.info(v.LedgerID, &v.Entry, v.Opened, v.NoteErr), c: o.c, record: v.Record, note: v.Opened, isOwn: true, key: v.Key, epoch: v.Epoch}
}
