package consent

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// UnlockBasis returns each record's K2. An owner who unlocked whatever peers sent
// would be an oracle, so each K1 must first give the signed control shard,
// with a shard that belongs to the epoch's anchors.
func UnlockBasis(basis owned.Basis) ([]crypto.UnlockedKey, error) {
	views := basis.Views
	toCheck := make([]ledger.KeyClaim, len(views))
	for i := range views {
		record, key := &views[i].Record, basis.Keys[i]
		pool := basis.Pools[record.Pool]
		if key.Key == nil {
			return nil, ledger.ErrIntegrity.Errorf("the peer has no key for record %s", record.ID.Short())
		}
		toCheck[i] = ledger.KeyClaim{Record: record, Index: record.ID.ControlIndex(pool.Shards), Shard: key.Shard, Key: key.Key}
	}
	checked, byPool := ledger.CheckKeyClaims(toCheck), map[string][]crypto.Control{}
	for i, control := range checked {
		if control.Err != nil {
			return nil, control.Err
		}
		byPool[views[i].Record.Pool] = append(byPool[views[i].Record.Pool], control.Control)
	}
	for pool, controls := range byPool {
		anchors, err := calls.AnchorsOf(pool, basis.Pools[pool].Epoch.Anchors)
		if err != nil {
			return nil, err
		}
		if err := anchors.CheckControls(controls); err != nil {
			return nil, ledger.ErrIntegrity.Errorf("a key that the peer gave in pool %q is not of the current epoch: %w", pool, err)
		}
	}
	return parallel.Map(len(views), func(i int) crypto.UnlockedKey { return views[i].OwnerKey().Unlock(checked[i].Key) }), nil
}

// An Unlocked is an owned record with its key in one epoch, or the reason that it has none.
type Unlocked struct {
	owned.View
	Key   crypto.UnlockedKey
	Epoch uint64
	Err   error
}

// Unlock is for an owner's own reading. The keys stay on this machine, so one peer's word will do.
func (o Owner) Unlock(ctx context.Context, from calls.Source, ids []ledger.ID) []Unlocked {
	pages := slices.Collect(slices.Chunk(ids, wire.MaxOrders))
	return slices.Concat(parallel.Map(len(pages), func(at int) []Unlocked { return o.unlockPage(ctx, from, pages[at]) })...)
}

func (o Owner) unlockPage(ctx context.Context, from calls.Source, ids []ledger.ID) []Unlocked {
	all, err := calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) ([]Unlocked, error) {
		return o.unlockTogether(ctx, from, ids)
	})
	if err == nil {
		return all
	}
	if len(ids) == 1 || ctx.Err() != nil || calls.IsOutage(err) {
		return slices.Repeat([]Unlocked{{Err: err}}, len(ids))
	}
	half := len(ids) / 2 // one record's fault must not hold up the rest
	return append(o.unlockPage(ctx, from, ids[:half]), o.unlockPage(ctx, from, ids[half:])...)
}

func (o Owner) unlockTogether(ctx context.Context, from calls.Source, ids []ledger.ID) ([]Unlocked, error) {
	keys, err := o.Catalogue.Find(ctx, from, ids...)
	if err != nil {
		return nil, err
	}
	basis, err := o.Catalogue.Basis(ctx, from, keys, o.Caller.Identity.Name())
	if err != nil {
		return nil, err
	}
	if at := slices.IndexFunc(basis.Views, func(v owned.View) bool { return v.Tombstone != nil }); at >= 0 {
		return nil, calls.Erased(ids[at])
	}
	unlocked, err := UnlockBasis(basis)
	if err != nil {
		return nil, err
	}
	all := make([]Unlocked, len(ids))
	refusals := retractions(ctx, o.Caller, lists.Map(basis.Views, notedOf))
	for at, v := range basis.Views {
		all[at] = Unlocked{View: v, Key: unlocked[at], Err: refusals[at], Epoch: basis.Pools[v.Record.Pool].Epoch.Number}
	}
	return all, nil
}
