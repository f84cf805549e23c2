package consent

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// unlock returns each record's K2. An owner who unlocked whatever peers sent
// would be an oracle, so each K1 must first give the signed control shard,
// with a shard that belongs to the epoch's anchors.
func unlock(basis owned.Basis) ([]crypto.UnlockedKey, error) {
	views, anchors := basis.Views, map[string]crypto.Anchors{}
	toCheck := make([]ledger.KeyClaim, len(views))
	for i := range views {
		record, key := &views[i].Record, basis.Keys[i]
		pool := basis.Pools[record.Pool]
		if key.Key == nil {
			return nil, ledger.ErrIntegrity.Errorf("the peer has no key for record %s", record.ID.Short())
		}
		if _, decoded := anchors[record.Pool]; !decoded {
			var err error
			if anchors[record.Pool], err = calls.AnchorsOf(record.Pool, pool.Epoch.Anchors); err != nil {
				return nil, err
			}
		}
		toCheck[i] = ledger.KeyClaim{Record: record, Index: record.ID.ControlIndex(pool.Shards), Shard: key.Shard, Key: key.Key}
	}
	checked, unlocked := ledger.CheckKeyClaims(toCheck), make([]crypto.UnlockedKey, len(views))
	return unlocked, parallel.Each(len(views), func(i int) error {
		control := checked[i]
		if control.Err != nil {
			return control.Err
		}
		if err := anchors[views[i].Record.Pool].CheckShards(control.Index, []crypto.Shard{control.Shard}); err != nil {
			return ledger.ErrIntegrity.Errorf("the peer's key for %s is not of the current epoch: %w", views[i].ID.Short(), err)
		}
		unlocked[i] = views[i].OwnerKey().Unlock(control.Key)
		return nil
	})
}

// An Unlocked is an owned record with its key in one epoch.
type Unlocked struct {
	owned.View
	Key   crypto.UnlockedKey
	Epoch uint64
}

// Unlock is for an owner's own reading. The key stays on this machine, so one peer's word will do.
func (o Owner) Unlock(ctx context.Context, from calls.Source, id ledger.ID) (Unlocked, error) {
	return calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) (Unlocked, error) {
		keys, err := o.Catalogue.Find(ctx, from, id)
		if err != nil {
			return Unlocked{}, err
		}
		basis, err := o.Catalogue.Basis(ctx, from, keys, o.Caller.Identity.Name())
		if err != nil {
			return Unlocked{}, err
		}
		v := basis.Views[0]
		if v.Tombstone != nil {
			return Unlocked{}, calls.Erased(id)
		}
		unlocked, err := unlock(basis)
		if err != nil {
			return Unlocked{}, err
		}
		return Unlocked{v, unlocked[0], basis.Pools[v.Record.Pool].Epoch.Number}, nil
	})
}
