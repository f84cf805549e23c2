package storing

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Receipt says what an erasure did.
type Receipt struct {
	ledger.Tombstone
	Ledger           ledger.Hash
	Inline, BlobKept bool
	Err              error
}

// RequireErasable refuses while the record's blob is out of reach because its share is not mounted.
func (o Owner) RequireErasable(ctx context.Context, id ledger.ID) error {
	unmounted := o.Ciphertexts.RequireMounted(ctx)
	if unmounted == nil {
		return nil
	}
	if entry, err := o.Caller.OnePeer().Entry(ctx, id); err == nil && !ciphertexts.HasBlob(&entry.Record) {
		return nil
	}
	return unmounted
}

// Erase destroys the keys, names, grants and histories of up to wire.MaxOrders different
// records, in one transaction. It takes a majority's views of them, and deletes each blob only on an agreed tombstone.
func (o Owner) Erase(ctx context.Context, views []owned.View) []Receipt {
	entries, outcomes, err := o.eraseOnLedger(ctx, lists.Map(views, func(v owned.View) owned.Keys { return v.Keys }), views)
	if err != nil {
		return slices.Repeat([]Receipt{{Err: err}}, len(views))
	}
	for at := range entries {
		entries[at].Tombstone = outcomes.Value()[at].Tombstone
	}
	o.Catalogue.SawErased(entries)
	return parallel.Map(len(views), func(at int) Receipt {
		record := &entries[at].Record
		receipt := Receipt{Tombstone: *entries[at].Tombstone, Ledger: views[at].LedgerID, Inline: record.Inline}
		var err error
		receipt.BlobKept, err = o.Ciphertexts.DeleteErased(ctx, record, calls.Part(outcomes, func(all []wire.Outcome) wire.Outcome { return all[at] }))
		if err != nil {
			receipt.Err = fmt.Errorf("the key of %s is destroyed, but its blob is not deleted yet (erase it again): %w", record.ID.Short(), err)
		}
		return receipt
	})
}

// EraseLetters erases records that no catalogue counts, and deletes their blobs. It is safe to repeat.
func (s Store) EraseLetters(ctx context.Context, keys ...owned.Keys) error {
	for page := range slices.Chunk(keys, wire.MaxOrders) {
		entries, outcomes, err := s.eraseOnLedger(ctx, page, nil)
		for at := 0; at < len(page) && err == nil; at++ {
			_, err = s.Ciphertexts.DeleteErased(ctx, &entries[at].Record, calls.Part(outcomes, func(all []wire.Outcome) wire.Outcome { return all[at] }))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// eraseOnLedger reads the views itself if it is given none.
func (s Store) eraseOnLedger(ctx context.Context, keys []owned.Keys, views []owned.View) (entries []ledger.Entry, outcomes calls.Agreed[[]wire.Outcome], err error) {
	ids := lists.Map(keys, func(k owned.Keys) ledger.ID { return k.ID })
	erased := s.Caller.OutcomesEffect(ids, func(outcomes []wire.Outcome) (bool, error) {
		for at, outcome := range outcomes {
			if outcome.Tombstone == nil {
				return false, nil
			}
			if err := outcome.Tombstone.Verify(keys[at].LedgerID, &entries[at].Record); err != nil {
				return false, err
			}
		}
		return true, nil
	})
	// Another device may erase some of them meanwhile, and the rest are then sent again.
	err = s.Caller.Retry(ctx, calls.On(ledger.ErrErased), func() (err error) {
		if views == nil {
			if views, err = owned.NewViewer(s.Caller).Views(ctx, s.Caller.Majority(), keys); err != nil {
				return err
			}
		}
		entries = lists.Map(views, func(v owned.View) ledger.Entry { return v.Entry })
		s.linkFirst(ctx, entries)
		outcomes, err = s.submitTombstones(ctx, tombstonesFor(views), erased)
		views = nil
		return err
	})
	return entries, outcomes, err
}

// linkFirst keeps a link in flight from copying a key into an invalid write, which could be replayed.
func (s Store) linkFirst(ctx context.Context, entries []ledger.Entry) {
	byPool := map[string]map[ledger.ID]bool{}
	for _, entry := range entries {
		if entry.Block > 0 {
			continue
		}
		if byPool[entry.Record.Pool] == nil {
			byPool[entry.Record.Pool] = map[ledger.ID]bool{}
		}
		byPool[entry.Record.Pool][entry.Record.ID] = true
	}
	for pool, unlinked := range byPool {
		s.Linker.LinkOwn(ctx, pool, unlinked)
	}
}

func tombstonesFor(views []owned.View) (tombstones []ledger.Tombstone) {
	for _, v := range views {
		if v.Tombstone == nil {
			tombstone := ledger.Tombstone{Record: v.ID}
			tombstone.Signature = ed25519.Sign(v.SigningKey(), tombstone.SignedBytes(v.LedgerID, &v.Record))
			tombstones = append(tombstones, tombstone)
		}
	}
	return tombstones
}

func (s Store) submitTombstones(ctx context.Context, tombstones []ledger.Tombstone, erased calls.Effect[[]wire.Outcome]) (calls.Agreed[[]wire.Outcome], error) {
	rule := calls.OnConflict.WithRightOfWay()
	switch len(tombstones) {
	case 0:
		return erased.Confirm(ctx)
	case 1: // which endorsers are given less time for
		return calls.SubmitConfirmed(ctx, s.Caller, rule, functions.Erase.Call(tombstones[0]), erased)
	}
	return calls.SubmitConfirmed(ctx, s.Caller, rule, functions.EraseAll.Call(tombstones), erased)
}
