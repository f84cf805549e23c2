package client

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Receipt is an owner's proof of an erasure.
type Receipt struct {
	ledger.Tombstone
	Ledger ledger.Hash `json:"ledger"`
	// Inline means that the ciphertext stays on the chain, though its key is gone.
	Inline bool `json:"inline"`
	// BlobKept means that the ciphertext is still in the blob store, though its key is gone.
	BlobKept bool `json:"blob_kept"`
	// Claims are all that were made of its key. They are nil, and unknown, if an earlier call erased it and finished, or had another Cache.
	Claims []Event `json:"claims,omitzero"`
}

// Erase revokes a record's standing grants, destroys its key, name, grants and history, and deletes its
// blob. It cannot reach copies that providers or backups hold. If it was
// interrupted, call it again.
func (o *Owner) Erase(ctx context.Context, id ledger.ID) (receipt Receipt, err error) {
	o.EraseAll(ctx, []ledger.ID{id}, EraseOptions{Done: func(_ ledger.ID, r Receipt, failure error) error {
		receipt, err = r, failure
		return nil
	}})
	return receipt, err
}

// EraseOptions say whom EraseAll tells. Either may be nil.
type EraseOptions struct {
	// Claimed is given a record's claims while its history still stands, if it has any.
	Claimed func(id ledger.ID, claims []Event)
	// Done is given each record's result as soon as there is one. It returns an error if it could not keep the receipt.
	Done func(id ledger.ID, receipt Receipt, err error) error
}

// An erasure is the note of what an erasure destroys, which is kept until its receipt is out.
type erasure struct {
	Name   string
	Claims []Event
}

// EraseAll is Erase for many records, and goes on past one that fails. Until every receipt is out, the client's Cache
// keeps the records' names and claims. So a call that follows a crash gives whole receipts, and User.Choose still finds the records.
func (o *Owner) EraseAll(ctx context.Context, ids []ledger.ID, options EraseOptions) {
	var delivered []ledger.ID
	for page := range slices.Chunk(ids, wire.MaxOrders) {
		notes, errs := o.closeAll(ctx, page)
		for at, id := range page {
			claims := notes[id].Claims
			if errs[at] == nil && len(claims) > 0 && options.Claimed != nil {
				options.Claimed(id, claims)
			}
			receipt, err := Receipt{}, cmp.Or(errs[at], ctx.Err())
			if err == nil {
				receipt, err = o.destroy(ctx, id, claims)
			}
			if options.Done != nil {
				err = errors.Join(err, options.Done(id, receipt, err))
			}
			if err == nil {
				delivered = append(delivered, id)
			}
		}
	}
	o.noteErasures(func(notes map[ledger.ID]erasure) {
		for _, id := range delivered {
			delete(notes, id)
		}
	})
}

// closeAll ends the records' standing grants, and notes their names and claims. It returns all notes, and an error for each record.
func (o *Owner) closeAll(ctx context.Context, ids []ledger.ID) (map[ledger.ID]erasure, []error) {
	fresh, errs := map[ledger.ID]erasure{}, make([]error, len(ids))
	for at, id := range ids {
		errs[at] = cmp.Or(ctx.Err(), o.storing.RequireErasable(ctx, id))
		if errs[at] != nil {
			continue
		}
		var closed consent.Closed
		closed, errs[at] = o.consent.Close(ctx, id)
		if closed.Claims != nil {
			fresh[id] = erasure{closed.Name, lists.Map(closed.Claims, eventOf)}
		}
	}
	return o.noteErasures(func(notes map[ledger.ID]erasure) { maps.Copy(notes, fresh) }), errs
}

// erasing keeps this process's calls from saving over each other's notes.
var erasing sync.Mutex

func (o *Owner) noteErasures(change func(map[ledger.ID]erasure)) map[ledger.ID]erasure {
	erasing.Lock()
	defer erasing.Unlock()
	notes := map[ledger.ID]erasure{}
	maps.Copy(notes, o.erasures.Load())
	change(notes)
	if len(notes) == 0 {
		o.erasures.Delete()
	} else {
		o.erasures.Save(notes)
	}
	return notes
}

func (o *Owner) destroy(ctx context.Context, id ledger.ID, claims []Event) (Receipt, error) {
	erased, err := o.storing.Erase(ctx, id)
	return Receipt{Tombstone: erased.Tombstone, Ledger: erased.Ledger, Inline: erased.Inline, BlobKept: erased.BlobKept, Claims: claims}, err
}
