package client

import (
	"cmp"
	"context"

	"github.com/maskledger/maskledger/client/internal/consent"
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
}

// Owner returns the role of the seed's holder. The client's own identity only relays.
func (c *Client) Owner(seed crypto.Seed) *Owner {
	catalogue := owned.New(c.caller, seed)
	return &Owner{c, catalogue, storing.Owner{Store: c.store, Catalogue: catalogue}, consent.Owner{Caller: c.caller, Catalogue: catalogue}}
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

// A Receipt is an owner's proof of an erasure.
type Receipt struct {
	ledger.Tombstone
	Ledger ledger.Hash `json:"ledger"`
	// Inline means that the ciphertext stays on the chain, though its key is gone.
	Inline bool `json:"inline"`
	// BlobKept means that the ciphertext is still in the blob store, though its key is gone.
	BlobKept bool `json:"blob_kept"`
	// Claims are all that were made of its key. They are nil, and unknown, if an earlier call erased it.
	Claims []Event `json:"claims,omitzero"`
}

// Erase revokes a record's standing grants, destroys its key, name, grants and history, and deletes its
// blob. It cannot reach copies that providers or backups hold. If it was
// interrupted, call it again.
func (o *Owner) Erase(ctx context.Context, id ledger.ID) (Receipt, error) {
	claims, err := o.consent.Close(ctx, id)
	if err != nil {
		return Receipt{}, err
	}
	erased, err := o.storing.Erase(ctx, id)
	receipt := Receipt{Tombstone: erased.Tombstone, Ledger: erased.Ledger, Inline: erased.Inline, BlobKept: erased.BlobKept}
	if claims != nil {
		receipt.Claims = lists.Map(claims, eventOf)
	}
	return receipt, err
}
