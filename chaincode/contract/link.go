package contract

import (
	"cmp"
	"math"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A storedRun is the blocks of one batch, without their records, which are stored under their IDs.
type storedRun struct {
	Height   uint64        `json:"height"` // of the first
	Previous ledger.Hash   `json:"previous"`
	Records  []ledger.ID   `json:"records"`
	Hashes   []ledger.Hash `json:"hashes"`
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
	waiting := []wire.Unlinked{}
	for i := 0; i < len(keys) && len(waiting) < count && err == nil; i++ {
		var b batch
		b, err = loadOrZero[batch](tx.public, keys[i])
		for _, id := range b.Records {
			waiting = append(waiting, wire.Unlinked{ID: id, Revision: b.Revision, Published: b.Published})
		}
	}
	return reply(waiting[:min(count, len(waiting))], err)
}

// Link appends the batches of a pool's records to the chain, and moves their keys
// into pages. It skips those that are linked already or would pass its limit.
// The caller lists the records, since a scan here would conflict with every publisher.
func (*rules) Link(tx *transaction, name, idsJSON string) (string, error) {
	return reply(tx.link(name, idsJSON))
}

func (tx *transaction) link(name, idsJSON string) (*wire.Linked, error) {
	if err := cmp.Or(tx.requireMember(), tx.giveWay()); err != nil {
		return nil, err
	}
	ids, err := parseList[ledger.ID](idsJSON, wire.MaxLink)
	if err != nil {
		return nil, err
	}
	records, err := tx.recordsWith(ids, unlinkedKey)
	if err != nil {
		return nil, err
	}
	pool, err := tx.pool(name)
	if err != nil {
		return nil, err
	}
	l, err := tx.newLinker(pool)
	if err != nil {
		return nil, err
	}
	yielding, err := tx.keeperIsFinishing(pool, l.firstSlot)
	if err != nil {
		return nil, err
	}
	seen := map[ledger.ID]bool{}
	for _, stored := range records {
		if stored.Record.Pool != name {
			return nil, ledger.ErrInvalid.Errorf("record %s is not in pool %q", stored.Record.ID.Short(), name)
		}
		if seen[stored.Batch] || (yielding && stored.Revision == pool.Next.Attempt) {
			continue
		}
		seen[stored.Batch] = true
		if err := l.addBatchOf(stored); err != nil {
			return nil, err
		}
	}
	return &l.Linked, l.save()
}

func (tx *transaction) linkNow(pool *ledger.Pool, stored *storedRecord) (at place, err error) {
	l, err := tx.newLinker(pool)
	if err == nil {
		err = l.addBatchOf(stored)
	}
	if err == nil {
		err = l.save()
	}
	if err != nil {
		return at, err
	}
	if l.Count == 0 {
		return at, ledger.ErrIntegrity.Errorf("record %s has no block, and is not waiting for one", stored.Record.ID.Short())
	}
	return tx.place(stored)
}

// keeperIsFinishing reports whether a live preparation has only its last page
// of keys left. Records that bring their own successor then wait a moment, or
// that upload would lose its race with each link of a busy pool.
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
	keys, successors []byte // the latter of the last records in a row that brought theirs
}

func (tx *transaction) newLinker(pool *ledger.Pool) (l *linker, err error) {
	l = &linker{tx: tx, pool: pool}
	if l.Head, err = tx.head(); err == nil {
		l.firstSlot, err = tx.slotCount(pool)
	}
	return l, err
}

func (l *linker) addBatchOf(member *storedRecord) error {
	tx := l.tx
	b, err := load[batch](tx.public, unlinkedKey(member))
	if b == nil || l.Count+len(b.Records) > wire.MaxLink {
		return err
	}
	records, err := tx.recordsWith(b.Records)
	if err != nil {
		return err
	}
	run := storedRun{Height: l.Head.Length + 1, Previous: l.Head.Hash, Records: b.Records}
	for _, stored := range records {
		block := ledger.Block{Height: l.Head.Length + 1, Previous: l.Head.Hash, Published: stored.Published, Record: stored.Record}
		l.Head = ledger.Head{Length: block.Height, Hash: block.Hash(tx.info.Ledger)}
		run.Hashes = append(run.Hashes, l.Head.Hash)
	}
	tx.public.put(runKey(l.Head.Length), encode(run))
	tx.public.put(placeKey(member), encode(place{run.Height, l.firstSlot + l.Count}))
	tx.public.remove(unlinkedKey(member))
	l.Count += len(records)
	return l.takeKeys(member, len(records))
}

func (l *linker) takeKeys(member *storedRecord, count int) error {
	loose, err := l.tx.looseKeys(member)
	if err != nil {
		return err
	}
	l.tx.private.remove(looseKeysKey(member))
	take := func(page *[]byte, attempt uint64) {
		if *page = append(*page, loose[attempt]...); len(loose[attempt]) != count*crypto.KeySize {
			err = ledger.ErrIntegrity.Errorf("record %s has no key from attempt %d", member.Record.ID.Short(), attempt)
		}
	}
	take(&l.keys, l.pool.Attempt)
	if next := l.pool.Next; next != nil && (next.Prepared || member.Revision == next.Attempt) {
		take(&l.successors, next.Attempt)
	} else {
		l.successors = nil // the keeper has every slot up to here ahead of it
	}
	return err
}

func (l *linker) save() error {
	if l.Count == 0 {
		return nil
	}
	l.tx.public.put(headKey, encode(l.Head))
	l.tx.public.put(slotsKey(l.pool.Name), encode(l.firstSlot+l.Count))
	if l.pool.Next != nil {
		if err := l.saveSuccessors(); err != nil {
			return err
		}
	}
	return l.tx.keyPages(l.pool, l.pool.Attempt).append(l.firstSlot, l.keys)
}

func (l *linker) saveSuccessors() error {
	from := l.firstSlot + l.Count - len(l.successors)/crypto.KeySize
	if !l.pool.Prepared() {
		progress, err := l.tx.progress(l.pool)
		if err != nil {
			return err
		}
		if progress.Brought == nil || from > l.firstSlot {
			progress.Brought = &from
			l.tx.saveProgress(l.pool, progress)
		}
	}
	return l.tx.keyPages(l.pool, l.pool.Next.Attempt).set(from, l.successors)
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
