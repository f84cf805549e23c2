package client

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/storing"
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

// EraseAll is Erase for many records, in few transactions, and goes on past one that fails. Until every receipt is out, the client's Cache
// keeps the records' names and claims. So a call that follows a crash gives whole receipts, and User.Choose still finds the records.
func (o *Owner) EraseAll(ctx context.Context, ids []ledger.ID, options EraseOptions) {
	var delivered []ledger.ID
	deliver := func(id ledger.ID, receipt Receipt, err error) {
		if options.Done != nil {
			err = errors.Join(err, options.Done(id, receipt, err))
		}
		if err == nil {
			delivered = append(delivered, id)
		}
	}
	for page := range slices.Chunk(lists.Distinct(ids), wire.MaxOrders) {
		notes, views, failures := o.closeAll(ctx, page)
		closed := slices.DeleteFunc(slices.Clone(page), func(id ledger.ID) bool { return failures[id] != nil })
		for _, id := range closed {
			if claims := notes[id].Claims; len(claims) > 0 && options.Claimed != nil {
				options.Claimed(id, claims)
			}
		}
		var receipts []storing.Receipt
		if len(closed) > 0 {
			receipts = o.storing.Erase(ctx, lists.Map(closed, func(id ledger.ID) owned.View { return views[id] }))
		}
		for _, id := range page {
			if at := slices.Index(closed, id); at >= 0 {
				r := receipts[at]
				deliver(id, Receipt{Tombstone: r.Tombstone, Ledger: r.Ledger, Inline: r.Inline, BlobKept: r.BlobKept, Claims: notes[id].Claims}, r.Err)
			} else {
				deliver(id, Receipt{}, failures[id])
			}
		}
	}
	o.noteErasures(func(notes map[ledger.ID]erasure) {
		for _, id := range delivered {
			delete(notes, id)
		}
	})
}

// FinishErasing deletes the blobs that erasures with this client's Cache left when they were cut short. It erases no live record.
func (o *Owner) FinishErasing(ctx context.Context) (err error) {
	noted := slices.Collect(maps.Keys(o.erasures.Load()))
	outcomes, err := o.c.caller.Outcomes(ctx, noted)
	if err != nil {
		return err
	}
	var erased []ledger.ID
	for at, outcome := range outcomes.Value() {
		if outcome.Tombstone != nil {
			erased = append(erased, noted[at])
		}
	}
	o.EraseAll(ctx, erased, EraseOptions{Done: func(_ ledger.ID, _ Receipt, failure error) error {
		err = cmp.Or(err, failure)
		return nil
	}})
	return err
}

// closeAll ends the records' standing grants, and notes their names and claims. It returns all notes, the records as they then are, and those that failed.
func (o *Owner) closeAll(ctx context.Context, ids []ledger.ID) (map[ledger.ID]erasure, map[ledger.ID]owned.View, map[ledger.ID]error) {
	fresh, views, failures := map[ledger.ID]erasure{}, map[ledger.ID]owned.View{}, map[ledger.ID]error{}
	var erasable []ledger.ID
	for _, id := range ids {
		failures[id] = cmp.Or(ctx.Err(), o.storing.RequireErasable(ctx, id))
		if failures[id] == nil {
			erasable = append(erasable, id)
		}
	}
	if len(erasable) == 0 {
		return nil, nil, failures
	}
	all := o.consent.Close(ctx, erasable)
	firsts := lists.Map(all, func(closed consent.Closed) ledger.ID { return closed.First })
	earlier, errEarlier := o.earlierHistories(ctx, firsts)
	for at, closed := range all {
		views[erasable[at]], failures[erasable[at]] = closed.View, cmp.Or(closed.Err, errEarlier)
		if closed.Claims != nil && errEarlier == nil {
			claims := slices.DeleteFunc(append([]Event{}, earlier[at]...), func(e Event) bool { return e.Kind != wire.Claim })
			fresh[erasable[at]] = erasure{closed.View.Opened.Name, append(claims, lists.Map(closed.Claims, eventOf)...)}
		}
	}
	notes := o.noteErasures(func(notes map[ledger.ID]erasure) {
		for id, note := range fresh {
			if len(note.Claims) >= len(notes[id].Claims) { // or else a run that was killed has erased its earlier history
				notes[id] = note
			}
		}
	})
	if errEarlier == nil { // before the records, whose notes are the only way to find those letters
		errEarlier = o.eraseHistories(ctx, firsts)
	}
	for _, id := range erasable {
		failures[id] = cmp.Or(failures[id], errEarlier)
	}
	return notes, views, failures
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
