package contract

import (
	"bytes"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The variable ledger is kept in pages, because each private value costs the
// permanent chain some 75 bytes to write and 45 to purge. Link gives every
// record a slot in its pool's key pages. An erased record's slot holds zeros.

var erasedSlot = make([]byte, crypto.KeySize)

func pageCount(items int) int { return (items + wire.PageSize - 1) / wire.PageSize }

// GetShards returns the first count shards of a pool's current epoch.
func (*rules) GetShards(tx *transaction, name string, epoch uint64, count int) ([]byte, error) {
	pool, err := tx.poolAt(name, epoch)
	if err != nil {
		return nil, named(err)
	}
	if err := checkCount(count, pool.Shards); err != nil {
		return nil, named(err)
	}
	shards, err := tx.shards(pool, 0, count)
	return shards, named(err)
}

// GetKeyPages returns the current keys in count slots, from the given one on.
func (*rules) GetKeyPages(tx *transaction, name string, epoch uint64, from, count int) ([]byte, error) {
	pool, err := tx.poolAt(name, epoch)
	if err != nil {
		return nil, named(err)
	}
	if err := checkCount(count, wire.MaxUpload); err != nil {
		return nil, named(err)
	}
	keys, err := tx.keyPages(pool, pool.Attempt).read(from, count)
	return keys, named(err)
}

func (tx *transaction) shards(pool *ledger.Pool, from, count int) ([]byte, error) {
	return readPaged("shard", from, count, crypto.ShardSize, func(page int) ([]byte, error) {
		return tx.private.get(shardPageKey(pool.Name, pool.Attempt, page))
	})
}

func (tx *transaction) purgeShards(pool *ledger.Pool, attempt uint64) {
	for page := range pageCount(pool.Shards) {
		tx.private.remove(shardPageKey(pool.Name, attempt, page))
	}
}

func (tx *transaction) slotCount(pool *ledger.Pool) (int, error) {
	return loadOrZero[int](tx.public, slotsKey(pool.Name))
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
	tx      *transaction
	pool    string
	attempt uint64
}

func (tx *transaction) keyPages(pool *ledger.Pool, attempt uint64) keyPages {
	return keyPages{tx, pool.Name, attempt}
}

func (k keyPages) page(number int) erasablePage {
	return erasablePage{k.tx, keyPageKey(k.pool, k.attempt, number), generationKey(k.pool, k.attempt, number)}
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
