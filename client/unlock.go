package client

import (
	"context"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An unlocked key comes with the pool as it stood.
type unlocked struct {
	key  crypto.UnlockedKey
	pool *ledger.Pool
}

// unlock returns each record's K2. An owner who unlocked whatever a peer sent
// would be an oracle, so each K1 must first give the signed control shard,
// with a shard that belongs to the epoch's anchors.
func (o *Owner) unlock(ctx context.Context, views []view, poolOf func(context.Context, string) (wire.PoolState, error)) ([]unlocked, error) {
	keys, err := o.c.keys(ctx, mapSlice(views, func(v view) ledger.ID { return v.id }))
	if err != nil {
		return nil, err
	}
	pools, anchors := map[string]*ledger.Pool{}, map[string]crypto.Anchors{}
	claims := make([]ledger.KeyClaim, len(views))
	for i := range views {
		record := &views[i].Record
		if pools[record.Pool] == nil {
			pool, err := poolOf(ctx, record.Pool)
			if err != nil {
				return nil, err
			}
			if anchors[pool.Name], err = anchorsOf(pool.Name, pool.Epoch.Anchors); err != nil {
				return nil, err
			}
			pools[pool.Name] = &pool.Pool
		}
		pool := pools[record.Pool]
		if keys[i].Key == nil {
			return nil, o.c.explainLoss(ctx, record.ID, ledger.ErrIntegrity.Errorf("the peer has no key for record %s", record.ID.Short()))
		}
		if keys[i].Epoch != pool.Epoch.Number {
			return nil, ledger.ErrStale.Errorf("pool %q is moving to a new epoch", pool.Name)
		}
		claims[i] = ledger.KeyClaim{Record: record, Index: record.ID.ControlIndex(pool.Shards), Shard: keys[i].Shard, Key: keys[i].Key}
	}
	checked, results := ledger.CheckKeyClaims(claims), make([]unlocked, len(views))
	return results, parallel.Each(len(views), func(i int) error {
		control, pool := checked[i], views[i].Record.Pool
		if control.Err != nil {
			return control.Err
		}
		if err := anchors[pool].CheckShards(control.Index, []crypto.Shard{control.Shard}); err != nil {
			return ledger.ErrIntegrity.Errorf("the peer's key for %s is not of the current epoch: %w", views[i].id.Short(), err)
		}
		results[i] = unlocked{views[i].ownerKey().Unlock(control.Key), pools[pool]}
		return nil
	})
}

func (c *Client) keys(ctx context.Context, ids []ledger.ID) ([]wire.Key, error) {
	return queryList[wire.Key](ctx, c, ids, wire.MaxList, listTo[ledger.ID]("GetKeys"))
}

// explainLoss returns ErrErased if that is why part of a record is gone, and otherwise the fault.
func (c *Client) explainLoss(ctx context.Context, id ledger.ID, fault error) error {
	if entry, err := c.Entry(ctx, id); err == nil && entry.Tombstone != nil {
		return erasedError(id)
	}
	return fault
}
