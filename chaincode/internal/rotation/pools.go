package rotation

import (
	"cmp"
	"math"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// CreatePool adds a pool at epoch 0. It takes records after its first rotation.
func CreatePool(tx *state.Tx, settings ledger.PoolSettings) error {
	if err := tx.RequireAdmin(); err != nil {
		return err
	}
	if err := settings.Check(); err != nil {
		return err
	}
	pools, err := tx.Pools()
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
	tx.SavePool(&ledger.Pool{
		PoolSettings: settings, TunedBy: tx.Caller.Name(),
		Epoch: ledger.Epoch{Pool: settings.Name, Anchors: crypto.Origin().Bytes()},
	})
	return nil
}

// TunePool replaces a pool's schedule.
func TunePool(tx *state.Tx, name string, schedule ledger.Schedule) error {
	if err := tx.RequireAdmin(); err != nil {
		return err
	}
	pool, err := tx.Pool(name)
	if err != nil {
		return err
	}
	before := pool.Schedule.Period
	pool.Schedule = schedule
	pool.TunedBy = tx.Caller.Name()
	noteLoosening(tx, pool, before)
	tx.SavePool(pool)
	return pool.Check()
}

// noteLoosening remembers a pool's shortest period, for as long as its present one is longer.
func noteLoosening(tx *state.Tx, pool *ledger.Pool, before ledger.Duration) {
	const onDemand = ledger.Duration(math.MaxInt64)
	before, now := cmp.Or(before, onDemand), cmp.Or(pool.Schedule.Period, onDemand)
	shortest := before
	if pool.Loosened != nil {
		shortest = pool.Loosened.Period
	}
	if now <= shortest {
		pool.Loosened = nil
	} else if now > before {
		pool.Loosened = &ledger.Loosening{By: tx.Caller.Name(), Time: tx.Now, Period: shortest}
	}
}

// GetPool returns one pool.
func GetPool(tx *state.Tx, name string) (wire.PoolState, error) {
	pool, err := tx.Pool(name)
	if err != nil {
		return wire.PoolState{}, err
	}
	return stateOf(tx, pool)
}

// GetPoolAlone is GetPool without what each link changes, so endorsers agree on it in a busy pool.
func GetPoolAlone(tx *state.Tx, name string) (ledger.Pool, error) {
	pool, err := tx.Pool(name)
	if err != nil {
		return ledger.Pool{}, err
	}
	return *pool, nil
}

// GetPools returns every pool, by name.
func GetPools(tx *state.Tx) ([]wire.PoolState, error) {
	pools, err := tx.Pools()
	if err != nil {
		return nil, err
	}
	return lists.TryMap(pools, func(pool ledger.Pool) (wire.PoolState, error) { return stateOf(tx, &pool) })
}

// GetEpochs returns up to count of a pool's epochs, from the given number on.
func GetEpochs(tx *state.Tx, name string, from uint64, count int) ([]ledger.Epoch, error) {
	if _, err := tx.Pool(name); err != nil {
		return nil, err
	}
	if err := state.CheckCount(count, wire.MaxList); err != nil {
		return nil, err
	}
	keys, err := tx.Public.Scan(layout.EpochKey(name, from), layout.EpochKey(name, math.MaxUint64), count)
	return state.LoadAll[ledger.Epoch](tx.Public, keys, err)
}

func stateOf(tx *state.Tx, pool *ledger.Pool) (whole wire.PoolState, err error) {
	whole.Pool = *pool
	if whole.Records, err = storage.SlotCount(tx, pool); err != nil {
		return whole, err
	}
	if pool.Next != nil {
		if whole.Progress, err = storage.Progress(tx, pool); err != nil {
			return whole, err
		}
	}
	dead, err := storage.DeadAttempts(tx, pool)
	whole.Unswept = len(dead)
	return whole, err
}
