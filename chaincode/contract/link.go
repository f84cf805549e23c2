package contract

import (
	"math"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A storedBlock is a block without the record, which is stored once, under its ID.
type storedBlock struct {
	Height   uint64      `json:"height"`
	Previous ledger.Hash `json:"previous"`
	Record   ledger.ID   `json:"record"`
	Hash     ledger.Hash `json:"hash"`
}

// GetUnlinked returns a pool's first records that have no block yet, by revision.
func (*rules) GetUnlinked(tx *transaction, name string, count int) (string, error) {
	if _, err := tx.pool(name); err != nil {
		return refuse(err)
	}
	if err := checkCount(count, wire.MaxList); err != nil {
		return refuse(err)
	}
	keys, err := tx.public.scan(unlinkedPrefix(name, 0), unlinkedPrefix(name, math.MaxUint64), count)
	return reply(loadAll[wire.Unlinked](tx.public, keys, err))
}

// Link appends a pool's records to the chain and moves their keys into pages.
// It skips those that are linked already. The caller lists the records, since
// a scan here would conflict with every publisher.
func (*rules) Link(tx *transaction, name, idsJSON string) (string, error) {
	return reply(tx.link(name, idsJSON))
}

func (tx *transaction) link(name, idsJSON string) (*wire.Linked, error) {
	if err := tx.requireMember(); err != nil {
		return nil, err
	}
	ids, err := tx.parseIDs(idsJSON, wire.MaxLink, recordKey, placeKey, tombstoneKey)
	if err != nil {
		return nil, err
	}
	l := linker{tx: tx}
	if l.pool, err = tx.pool(name); err != nil {
		return nil, err
	}
	if l.Head, err = tx.head(); err != nil {
		return nil, err
	}
	if l.firstSlot, err = tx.slotCount(l.pool); err != nil {
		return nil, err
	}
	if l.yielding, err = tx.keeperIsFinishing(l.pool, l.firstSlot); err != nil {
		return nil, err
	}
	for _, id := range ids {
		if err := l.add(id); err != nil {
			return nil, err
		}
	}
	return &l.Linked, l.save()
}

// keeperIsFinishing reports whether a live preparation has only its last page
// of keys left. Records that bring their own successor then wait a moment, or
// the keeper would chase the end of a busy pool for ever.
func (tx *transaction) keeperIsFinishing(pool *ledger.Pool, slots int) (bool, error) {
	if pool.Next == nil || pool.Next.Prepared {
		return false, nil
	}
	progress, err := tx.progress(pool)
	return slots-progress.Keys <= wire.MaxUpload && !tx.stalled(pool, progress.Updated), err
}

type linker struct {
	wire.Linked
	tx               *transaction
	pool             *ledger.Pool
	firstSlot        int
	yielding         bool
	keys, successors []byte
}

func (l *linker) add(id ledger.ID) error {
	tx := l.tx
	stored, err := tx.record(id)
	if err != nil {
		return err
	}
	if stored.Record.Pool != l.pool.Name {
		return ledger.ErrInvalid.Errorf("record %s is not in pool %q", id.Short(), l.pool.Name)
	}
	if linked, err := tx.public.get(placeKey(id)); err != nil || linked != nil {
		return err
	}
	if l.yielding && stored.Revision == l.pool.Next.Attempt {
		return nil
	}
	if err := l.takeKeys(id); err != nil {
		return err
	}
	block := ledger.Block{Height: l.Head.Length + 1, Previous: l.Head.Hash, Published: stored.Published, Record: stored.Record}
	l.Head = ledger.Head{Length: block.Height, Hash: block.Hash(tx.info.Ledger)}
	tx.public.put(blockKey(block.Height), encode(storedBlock{block.Height, block.Previous, id, l.Head.Hash}))
	tx.public.put(placeKey(id), encode(place{block.Height, l.firstSlot + l.Count}))
	tx.public.remove(unlinkedPrefix(l.pool.Name, stored.Revision) + id.String())
	l.Count++
	return nil
}

// takeKeys drops a successor while the preparation is unfinished: the keeper
// then still has this slot ahead of it.
func (l *linker) takeKeys(id ledger.ID) error {
	tombstone, err := l.tx.tombstone(id)
	if err != nil {
		return err
	}
	loose, err := loadOrZero[looseKeys](l.tx.private, looseKeysKey(id))
	if err != nil {
		return err
	}
	l.tx.private.remove(looseKeysKey(id))
	take := func(page *[]byte, attempt uint64) {
		key := []byte(loose[attempt])
		if tombstone != nil {
			key = erasedSlot
		}
		if *page = append(*page, key...); len(key) != crypto.KeySize {
			err = ledger.ErrIntegrity.Errorf("record %s has no key from attempt %d", id.Short(), attempt)
		}
	}
	take(&l.keys, l.pool.Attempt)
	if l.pool.Prepared() {
		take(&l.successors, l.pool.Next.Attempt)
	}
	return err
}

func (l *linker) save() error {
	if l.Count == 0 {
		return nil
	}
	l.tx.public.put(headKey, encode(l.Head))
	l.tx.public.put(slotsKey(l.pool.Name), encode(l.firstSlot+l.Count))
	if l.pool.Prepared() {
		if err := l.tx.keyPages(l.pool, l.pool.Next.Attempt).append(l.firstSlot, l.successors); err != nil {
			return err
		}
	}
	return l.tx.keyPages(l.pool, l.pool.Attempt).append(l.firstSlot, l.keys)
}

// requireLinked refuses while a record published at a revision in [from, to)
// is unlinked. Publishers now write at a later revision, so they cannot conflict.
func (tx *transaction) requireLinked(pool *ledger.Pool, from, to uint64) error {
	waiting, err := tx.public.scan(unlinkedPrefix(pool.Name, from), unlinkedPrefix(pool.Name, to), 1)
	if len(waiting) > 0 {
		return ledger.ErrNotReady.Errorf("pool %q has earlier records that must be linked first", pool.Name)
	}
	return err
}
