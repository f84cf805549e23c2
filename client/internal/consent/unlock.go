package consent

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Unlocked key comes with the pool as it stood.
type Unlocked struct {
	Key  crypto.UnlockedKey
	Pool *ledger.Pool
}

// unlock returns each record's K2. An owner who unlocked whatever a peer sent
// would be an oracle, so each K1 must first give the signed control shard,
// with a shard that belongs to the epoch's anchors.
func (o Owner) unlock(ctx context.Context, views []owned.View, poolOf func(context.Context, string) (wire.PoolState, error)) ([]Unlocked, error) {
	keys, err := o.Caller.Keys(ctx, lists.Map(views, func(v owned.View) ledger.ID { return v.ID }))
	if err != nil {
		return nil, err
	}
	pools, anchors := map[string]*ledger.Pool{}, map[string]crypto.Anchors{}
	toCheck := make([]ledger.KeyClaim, len(views))
	for i := range views {
		record := &views[i].Record
		if pools[record.Pool] == nil {
			pool, err := poolOf(ctx, record.Pool)
			if err != nil {
				return nil, err
			}
			if anchors[pool.Name], err = calls.AnchorsOf(pool.Name, pool.Epoch.Anchors); err != nil {
				return nil, err
			}
			pools[pool.Name] = &pool.Pool
		}
		pool := pools[record.Pool]
		if keys[i].Key == nil {
			return nil, o.Caller.ExplainLoss(ctx, record.ID, ledger.ErrIntegrity.Errorf("the peer has no key for record %s", record.ID.Short()))
		}
		if keys[i].Epoch != pool.Epoch.Number {
			return nil, ledger.ErrStale.Errorf("pool %q is moving to a new epoch", pool.Name)
		}
		toCheck[i] = ledger.KeyClaim{Record: record, Index: record.ID.ControlIndex(pool.Shards), Shard: keys[i].Shard, Key: keys[i].Key}
	}
	checked, results := ledger.CheckKeyClaims(toCheck), make([]Unlocked, len(views))
	return results, parallel.Each(len(views), func(i int) error {
		control, pool := checked[i], views[i].Record.Pool
		if control.Err != nil {
			return control.Err
		}
		if err := anchors[pool].CheckShards(control.Index, []crypto.Shard{control.Shard}); err != nil {
			return ledger.ErrIntegrity.Errorf("the peer's key for %s is not of the current epoch: %w", views[i].ID.Short(), err)
		}
		results[i] = Unlocked{views[i].OwnerKey().Unlock(control.Key), pools[pool]}
		return nil
	})
}

// Unlock returns one of the owner's own records with its key, for reading on this machine.
func (o Owner) Unlock(ctx context.Context, id ledger.ID) (*owned.View, Unlocked, error) {
	v, err := o.Catalogue.LiveView(ctx, id)
	if err != nil {
		return nil, Unlocked{}, err
	}
	keys, err := o.unlock(ctx, []owned.View{*v}, o.Caller.Pool)
	if err != nil {
		return nil, Unlocked{}, err
	}
	return v, keys[0], nil
}
