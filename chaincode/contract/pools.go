package contract

import (
	"cmp"
	"math"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// CreatePool adds a pool at epoch 0. It takes records after its first rotation.
func (*rules) CreatePool(tx *transaction, settingsJSON string) error {
	return named(tx.createPool(settingsJSON))
}

func (tx *transaction) createPool(settingsJSON string) error {
	if err := tx.requireAdmin(); err != nil {
		return err
	}
	settings, err := parse[ledger.PoolSettings](settingsJSON)
	if err != nil {
		return err
	}
	if err := settings.Check(); err != nil {
		return err
	}
	pools, err := tx.pools()
	if err != nil {
		return err
	}
	for _, pool := range pools {
		if pool.Name == settings.Name {
			return ledger.ErrExists.Errorf("there already is a pool named %q", pool.Name)
		}
	}
	if len(pools) >= ledger.MaxPools {
		return ledger.ErrLimit.Errorf("a ledger has at most %d pools", ledger.MaxPools)
	}
	tx.savePool(&ledger.Pool{
		PoolSettings: settings, TunedBy: tx.caller.Name(),
		Epoch: ledger.Epoch{Pool: settings.Name, Anchors: crypto.Origin().Bytes()},
	})
	return nil
}

// TunePool replaces a pool's schedule.
func (*rules) TunePool(tx *transaction, name, scheduleJSON string) error {
	if err := tx.requireAdmin(); err != nil {
		return named(err)
	}
	pool, err := tx.pool(name)
	if err != nil {
		return named(err)
	}
	before := pool.Schedule.Period
	if pool.Schedule, err = parse[ledger.Schedule](scheduleJSON); err != nil {
		return named(err)
	}
	pool.TunedBy = tx.caller.Name()
	tx.noteLoosening(pool, before)
	tx.savePool(pool)
	return named(pool.Check())
}

// noteLoosening remembers a pool's shortest period, for as long as its present one is longer.
func (tx *transaction) noteLoosening(pool *ledger.Pool, before ledger.Duration) {
	const onDemand = ledger.Duration(math.MaxInt64)
	before, now := cmp.Or(before, onDemand), cmp.Or(pool.Schedule.Period, onDemand)
	shortest := before
	if pool.Loosened != nil {
		shortest = pool.Loosened.Period
	}
	if now <= shortest {
		pool.Loosened = nil
	} else if now > before {
		pool.Loosened = &ledger.Loosening{By: tx.caller.Name(), Time: tx.now, Period: shortest}
	}
}

// GetPool returns one pool.
func (*rules) GetPool(tx *transaction, name string) (string, error) {
	pool, err := tx.pool(name)
	if err != nil {
		return refuse(err)
	}
	return reply(tx.poolState(pool))
}

// GetPoolAlone is GetPool without what each link changes, so endorsers agree on it in a busy pool.
func (*rules) GetPoolAlone(tx *transaction, name string) (string, error) { return reply(tx.pool(name)) }

// GetPools returns every pool, by name.
func (*rules) GetPools(tx *transaction) (string, error) {
	pools, err := tx.pools()
	if err != nil {
		return refuse(err)
	}
	return reply(mapAll(pools, func(pool ledger.Pool) (wire.PoolState, error) { return tx.poolState(&pool) }))
}

// GetEpochs returns up to count of a pool's epochs, from the given number on.
func (*rules) GetEpochs(tx *transaction, name string, from uint64, count int) (string, error) {
	if _, err := tx.pool(name); err != nil {
		return refuse(err)
	}
	if err := checkCount(count, wire.MaxList); err != nil {
		return refuse(err)
	}
	keys, err := tx.public.scan(epochKey(name, from), epochKey(name, math.MaxUint64), count)
	return reply(loadAll[ledger.Epoch](tx.public, keys, err))
}

func (tx *transaction) pool(name string) (*ledger.Pool, error) {
	if pool := tx.known[name]; pool != nil {
		return pool, nil
	}
	if err := ledger.CheckPoolName(name); err != nil {
		return nil, err
	}
	pool, err := load[ledger.Pool](tx.public, poolKey(name))
	if tx.known[name] = pool; pool == nil && err == nil {
		err = ledger.ErrNotFound.Errorf("there is no pool named %q", name)
	}
	return pool, err
}

// poolAt returns a pool only if it is still in the epoch that the caller knows.
func (tx *transaction) poolAt(name string, epoch uint64) (*ledger.Pool, error) {
	pool, err := tx.pool(name)
	if err == nil && pool.Epoch.Number != epoch {
		err = ledger.ErrStale.Errorf("pool %q is in epoch %d, not %d", name, pool.Epoch.Number, epoch)
	}
	return pool, err
}

// poolAtRevision is poolAt for callers who also depend on the epoch in preparation.
func (tx *transaction) poolAtRevision(name string, revision uint64) (*ledger.Pool, error) {
	pool, err := tx.pool(name)
	if err == nil && pool.Revision != revision {
		err = ledger.ErrStale.Errorf("pool %q is at revision %d, not %d", name, pool.Revision, revision)
	}
	return pool, err
}

func (tx *transaction) pools() ([]ledger.Pool, error) {
	return loadUnder[ledger.Pool](tx.public, poolPrefix, ledger.MaxPools)
}

func (tx *transaction) savePool(pool *ledger.Pool) { tx.public.put(poolKey(pool.Name), encode(pool)) }

func (tx *transaction) poolState(pool *ledger.Pool) (state wire.PoolState, err error) {
	state.Pool = *pool
	if state.Records, err = tx.slotCount(pool); err != nil {
		return state, err
	}
	if pool.Next != nil {
		if state.Progress, err = tx.progress(pool); err != nil {
			return state, err
		}
	}
	dead, err := tx.deadAttempts(pool)
	state.Unswept = len(dead)
	return state, err
}

func mapAll[In, Out any](items []In, f func(In) (Out, error)) ([]Out, error) {
	out := make([]Out, len(items))
	for i, item := range items {
		var err error
		if out[i], err = f(item); err != nil {
			return nil, err
		}
	}
	return out, nil
}
