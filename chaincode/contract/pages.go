package contract

import (
	"bytes"
	"slices"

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

// keyPages are the keys of one attempt. A page's name ends in a generation:
// an erasure must purge the page and keep its other keys, and Fabric cannot
// purge and write one name in the same transaction.
type keyPages struct {
	tx      *transaction
	pool    string
	attempt uint64
}

func (tx *transaction) keyPages(pool *ledger.Pool, attempt uint64) keyPages {
	return keyPages{tx, pool.Name, attempt}
}

func (k keyPages) generation(page int) (int, error) {
	return loadOrZero[int](k.tx.public, generationKey(k.pool, k.attempt, page))
}

func (k keyPages) get(page int) (keys []byte, generation int, err error) {
	if generation, err = k.generation(page); err != nil {
		return nil, 0, err
	}
	keys, err = k.tx.private.get(keyPageKey(k.pool, k.attempt, page, generation))
	return keys, generation, err
}

func (k keyPages) read(from, count int) ([]byte, error) {
	return readPaged("key slot", from, count, crypto.KeySize, func(page int) ([]byte, error) {
		keys, _, err := k.get(page)
		return keys, err
	})
}

// append adds keys at slot, which must be the first empty one.
func (k keyPages) append(slot int, keys []byte) error {
	for len(keys) > 0 {
		number, filled := slot/wire.PageSize, slot%wire.PageSize
		page, generation, err := k.get(number)
		if err != nil {
			return err
		}
		if len(page) != filled*crypto.KeySize {
			return ledger.ErrIntegrity.Errorf("key page %d of pool %q holds %d bytes, not %d keys", number, k.pool, len(page), filled)
		}
		taken := min(len(keys), (wire.PageSize-filled)*crypto.KeySize)
		k.tx.private.put(keyPageKey(k.pool, k.attempt, number, generation), slices.Concat(page, keys[:taken]))
		keys, slot = keys[taken:], slot+taken/crypto.KeySize
	}
	return nil
}

// erase zeroes a slot, if it is filled, and purges every version of its page.
func (k keyPages) erase(slot int) error {
	number, offset := slot/wire.PageSize, slot%wire.PageSize*crypto.KeySize
	page, generation, err := k.get(number)
	if err != nil {
		return err
	}
	k.purgeThrough(number, generation)
	if page = bytes.Clone(page); offset < len(page) {
		copy(page[offset:], erasedSlot)
	}
	if page != nil {
		k.tx.private.put(keyPageKey(k.pool, k.attempt, number, generation+1), page)
	}
	k.tx.public.put(generationKey(k.pool, k.attempt, number), encode(generation+1))
	return nil
}

// purge removes a page for good.
func (k keyPages) purge(page int) error {
	generation, err := k.generation(page)
	if generation > 0 {
		k.tx.public.remove(generationKey(k.pool, k.attempt, page))
	}
	// An erasure that lost a race wrote the next generation, and even invalid writes can be replayed.
	k.purgeThrough(page, generation+1)
	return err
}

// purgeThrough purges earlier generations again, in case a write that was
// endorsed before their purge was ordered after it.
func (k keyPages) purgeThrough(page, last int) {
	for generation := range last + 1 {
		k.tx.private.remove(keyPageKey(k.pool, k.attempt, page, generation))
	}
}
