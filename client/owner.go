package client

import (
	"cmp"
	"context"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Owner stores records and decides who reads them. It needs only its seed:
// each record's keys come from a counter, and it finds them again by counting.
type Owner struct {
	c         *Client
	catalogue *owned.Catalogue
	storing   storing.Owner
	consent   consent.Owner
	erasures  notebook.Note[map[ledger.ID]erasure]
}

// Owner returns the role of the seed's holder. The client's own identity only relays.
func (c *Client) Owner(seed crypto.Seed) *Owner {
	catalogue := owned.New(c.caller, seed)
	return &Owner{c, catalogue, storing.Owner{Store: c.store, Catalogue: catalogue}, consent.Owner{Caller: c.caller, Catalogue: catalogue},
		notebook.Open[map[ledger.ID]erasure](c.store.Notes, seed[:], "erasures")}
}

// Owns reports whether a record belongs to the owner's seed.
func (o *Owner) Owns(ctx context.Context, id ledger.ID) (bool, error) {
	_, err := o.catalogue.Find(ctx, id)
	if ledger.CodeOf(err) == ledger.ErrForbidden {
		return false, nil
	}
	return err == nil, err
}

// PutOptions say how to store files. The zero value is ready to use.
type PutOptions struct {
	Pool string // DefaultPool if empty
	// Inline keeps the ciphertext on the chain, from where it can never be deleted.
	Inline bool
	// Again stores a file even if the owner has a record of the same pool, name and content.
	Again bool
}

func (o PutOptions) filled() storing.Options {
	o.Pool = cmp.Or(o.Pool, DefaultPool)
	return storing.Options(o)
}

// Stored is what became of one file.
type Stored struct {
	ID       ledger.ID
	Existing bool // it was stored before, and not again
	Err      error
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
	stored := o.storing.PutAll(ctx, lists.Map(files, func(f File) storing.File { return storing.File(f) }), options.filled())
	return lists.Map(stored, func(s storing.Stored) Stored { return Stored(s) })
}

// Open readies one of the owner's own records.
func (o *Owner) Open(ctx context.Context, id ledger.ID) (*Document, error) {
	opened := o.OpenAll(ctx, []ledger.ID{id})[0]
	return opened.Document, opened.Err
}

// OpenAll is Open for many records, which share their shards, and returns a result for each.
func (o *Owner) OpenAll(ctx context.Context, ids []ledger.ID) []Opened {
	return o.c.openAll(ctx, ids, func(ctx context.Context, ids []ledger.ID) []Opened {
		return parallel.Map(len(ids), func(i int) Opened {
			v, err := o.consent.Unlock(ctx, ids[i])
			if err != nil {
				return Opened{Err: err}
			}
			return Opened{Document: &Document{Info: o.c.info(v.LedgerID, &v.Entry, v.Opened, v.NoteErr), c: o.c, record: v.Record, key: v.Key, epoch: v.Epoch}}
		})
	})
}
