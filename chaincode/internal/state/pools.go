package state

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Pool returns a pool, as this call has left it so far.
func (tx *Tx) Pool(name string) (*ledger.Pool, error) {
	if pool := tx.pools[name]; pool != nil {
		return pool, nil
	}
	if err := ledger.CheckPoolName(name); err != nil {
		return nil, err
	}
	pool, err := Load[ledger.Pool](tx.Public, layout.PoolKey(name))
	if pool == nil {
		return nil, cmp.Or(err, ledger.ErrNotFound.Errorf("there is no pool named %q", name))
	}
	tx.pools[name] = pool
	return pool, nil
}

// PoolAt returns a pool only if it is still in the epoch that the caller knows.
func (tx *Tx) PoolAt(name string, epoch uint64) (*ledger.Pool, error) {
	pool, err := tx.Pool(name)
	if err == nil && pool.Epoch.Number != epoch {
		err = ledger.ErrStale.Errorf("pool %q is in epoch %d, not %d", name, pool.Epoch.Number, epoch)
	}
	return pool, err
}

// PoolAtRevision is PoolAt for callers who also depend on the epoch in preparation.
func (tx *Tx) PoolAtRevision(name string, revision uint64) (*ledger.Pool, error) {
	pool, err := tx.Pool(name)
	if err == nil && pool.Revision != revision {
		err = ledger.ErrStale.Errorf("pool %q is at revision %d, not %d", name, pool.Revision, revision)
	}
	return pool, err
}

// Pools returns every pool, by name.
func (tx *Tx) Pools() ([]ledger.Pool, error) {
	return LoadUnder[ledger.Pool](tx.Public, layout.PoolPrefix, ledger.MaxPools)
}

// SavePool writes a pool.
func (tx *Tx) SavePool(pool *ledger.Pool) {
	tx.Public.Put(layout.PoolKey(pool.Name), wire.Encode(pool))
}
