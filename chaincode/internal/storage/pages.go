package storage

import (
	"bytes"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The variable ledger is kept in pages, because each private value costs the
// permanent chain some 75 bytes to write and 45 to purge. Link gives every
// record a slot in its pool's key pages. An erased record's slot holds zeros.

var erasedSlot = make([]byte, crypto.KeySize)

// PageCount returns how many pages hold so many shards or keys.
func PageCount(items int) int { return (items + wire.PageSize - 1) / wire.PageSize }

// GetShards returns the first count shards of a pool's current epoch.
func GetShards(tx *state.Tx, name string, epoch uint64, count int) (functions.Raw, error) {
	pool, err := tx.PoolAt(name, epoch)
	if err != nil {
		return nil, err
	}
	if err := state.CheckCount(count, pool.Shards); err != nil {
		return nil, err
	}
	return readShards(tx, pool, 0, count)
}

// GetKeyPages returns the current keys in count slots, from the given one on.
func GetKeyPages(tx *state.Tx, name string, epoch uint64, from, count int) (functions.Raw, error) {
	pool, err := tx.PoolAt(name, epoch)
	if err != nil {
		return nil, err
	}
	if err := state.CheckCount(count, wire.MaxUpload); err != nil {
		return nil, err
	}
	return ReadKeys(tx, pool, from, count)
}

func readShards(tx *state.Tx, pool *ledger.Pool, from, count int) ([]byte, error) {
	return readPaged("shard", from, count, crypto.ShardSize, func(page int) ([]byte, error) {
		return tx.Private.Get(layout.ShardPageKey(pool.Name, pool.Attempt, page))
	})
}

// PurgeShards removes an attempt's shards for good.
func PurgeShards(tx *state.Tx, pool *ledger.Pool, attempt uint64) {
	for page := range PageCount(pool.Shards) {
		tx.Private.Remove(layout.ShardPageKey(pool.Name, attempt, page))
	}
}

// SlotCount returns how many of a pool's records are linked.
func SlotCount(tx *state.Tx, pool *ledger.Pool) (int, error) {
	return state.LoadOrZero[int](tx.Public, layout.SlotsKey(pool.Name))
}

func readPaged(what string, from, count, size int, get func(page int) ([]byte, error)) ([]byte, error) {
	if from < 0 || from+count < from {
		return nil, ledger.ErrInvalid.Errorf("there is no %s %d", what, from)
	}
	out := make([]byte, 0, count*size)
	for at := from; at < from+count; {
		page, err := get(at / wire.PageSize)
		if err != nil {
			return nil, err
		}
		first := at % wire.PageSize
		taken := min(wire.PageSize-first, from+count-at)
		if len(page) < (first+taken)*size {
			return nil, ledger.ErrNotFound.Errorf("the variable ledger has no %s %d", what, at+max(0, len(page)/size-first))
		}
		out, at = append(out, page[first*size:(first+taken)*size]...), at+taken
	}
	return out, nil
}

// keyPages are the keys of one attempt.
type keyPages struct {
	tx      *state.Tx
	pool    string
	attempt uint64
}

func keyPagesOf(tx *state.Tx, pool *ledger.Pool, attempt uint64) keyPages {
	return keyPages{tx, pool.Name, attempt}
}

func (k keyPages) page(number int) erasablePage {
	return erasablePage{k.tx, layout.KeyPageKey(k.pool, k.attempt, number), layout.GenerationKey(k.pool, k.attempt, number)}
}

func (k keyPages) read(from, count int) ([]byte, error) {
	return readPaged("key slot", from, count, crypto.KeySize, func(page int) ([]byte, error) {
		keys, _, err := k.page(page).get()
		return keys, err
	})
}

// append adds keys at slot, which must be the first empty one.
func (k keyPages) append(slot int, keys []byte) error {
	page, _, err := k.page(slot / wire.PageSize).get()
	if filled := slot % wire.PageSize; err == nil && len(page) != filled*crypto.KeySize {
		err = ledger.ErrIntegrity.Errorf("key page %d of pool %q holds %d bytes, not %d keys", slot/wire.PageSize, k.pool, len(page), filled)
	}
	if err != nil {
		return err
	}
	return k.set(slot, keys)
}

// set writes keys from slot on. Slots before it that are not yet written hold zeros.
func (k keyPages) set(slot int, keys []byte) error {
	for len(keys) > 0 {
		number, offset := slot/wire.PageSize, slot%wire.PageSize*crypto.KeySize
		old, generation, err := k.page(number).get()
		if err != nil {
			return err
		}
		taken := min(len(keys), wire.PageSize*crypto.KeySize-offset)
		page := make([]byte, max(len(old), offset+taken))
		copy(page, old)
		copy(page[offset:], keys[:taken])
		k.page(number).put(generation, page)
		keys, slot = keys[taken:], slot+taken/crypto.KeySize
	}
	return nil
}

// erase zeroes a slot, if it is filled, and purges every version of its page.
func (k keyPages) erase(slot int) error {
	page, offset := k.page(slot/wire.PageSize), slot%wire.PageSize*crypto.KeySize
	keys, generation, err := page.get()
	if err != nil {
		return err
	}
	if keys = bytes.Clone(keys); offset < len(keys) {
		copy(keys[offset:], erasedSlot)
	}
	page.succeed(generation, keys)
	return nil
}

// ReadKeys returns the current epoch's keys in count slots.
func ReadKeys(tx *state.Tx, pool *ledger.Pool, from, count int) ([]byte, error) {
	return keyPagesOf(tx, pool, pool.Attempt).read(from, count)
}

// SetSuccessors writes keys of the epoch in preparation, from a slot on.
func SetSuccessors(tx *state.Tx, pool *ledger.Pool, from int, keys []byte) error {
	return keyPagesOf(tx, pool, pool.Next.Attempt).set(from, keys)
}

// PurgeKeyPage removes one page of an attempt for good.
func PurgeKeyPage(tx *state.Tx, pool *ledger.Pool, attempt uint64, page int) error {
	return keyPagesOf(tx, pool, attempt).page(page).purge()
}
