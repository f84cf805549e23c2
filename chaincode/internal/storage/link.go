package storage

import (
	"cmp"
	"math"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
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
func GetUnlinked(tx *state.Tx, name string, count int) ([]wire.Unlinked, error) {
	if _, err := tx.Pool(name); err != nil {
		return nil, err
	}
	if err := state.CheckCount(count, wire.MaxList); err != nil {
		return nil, err
	}
	keys, err := tx.Public.Scan(layout.UnlinkedPrefix(name, 0), layout.UnlinkedPrefix(name, math.MaxUint64), count)
	waiting := []wire.Unlinked{}
	for i := 0; i < len(keys) && len(waiting) < count && err == nil; i++ {
		var b batch
		b, err = state.LoadOrZero[batch](tx.Public, keys[i])
		for at, id := range b.Records {
			waiting = append(waiting, wire.Unlinked{ID: id, Revision: b.Revision, Published: b.Published, Follows: at > 0})
		}
	}
	return waiting[:min(count, len(waiting))], err
}

// Link appends the batches of a pool's records to the chain, and moves their keys
// into pages. It skips those that are linked already or would pass its limit.
// The caller lists the records, since a scan here would conflict with every publisher.
func Link(tx *state.Tx, name string, ids []ledger.ID) (wire.Linked, error) {
	if err := cmp.Or(tx.RequireMember(), tx.GiveWay()); err != nil {
		return wire.Linked{}, err
	}
	records, err := recordsWith(tx, ids, unlinkedKey)
	if err != nil {
		return wire.Linked{}, err
	}
	pool, err := tx.Pool(name)
	if err != nil {
		return wire.Linked{}, err
	}
	l, err := newLinker(tx, pool)
	if err != nil {
		return wire.Linked{}, err
	}
	yielding, err := keeperIsFinishing(tx, pool, l.firstSlot)
	if err != nil {
		return wire.Linked{}, err
	}
	seen := map[ledger.ID]bool{}
	for _, stored := range records {
		if stored.Record.Pool != name {
			return wire.Linked{}, ledger.ErrInvalid.Errorf("record %s is not in pool %q", stored.Record.ID.Short(), name)
		}
		if seen[stored.Batch] || (yielding && stored.Revision == pool.Next.Attempt) {
			continue
		}
		seen[stored.Batch] = true
		if err := l.addBatchOf(stored); err != nil {
			return wire.Linked{}, err
		}
	}
	return l.Linked, l.save()
}

func linkNow(tx *state.Tx, pool *ledger.Pool, stored *StoredRecord) (at place, err error) {
	l, err := newLinker(tx, pool)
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
	return placeOf(tx, stored)
}

// keeperIsFinishing reports whether a live preparation has only its last page
// of keys left. Records that bring their own successor then wait a moment, or
// that upload would lose its race with each link of a busy pool.
func keeperIsFinishing(tx *state.Tx, pool *ledger.Pool, slots int) (bool, error) {
	if pool.Next == nil || pool.Next.Prepared {
		return false, nil
	}
	progress, err := Progress(tx, pool)
	return slots-progress.Keys <= wire.MaxUpload && !Stalled(tx, pool, progress.Updated), err
}

type linker struct {
	wire.Linked
	tx               *state.Tx
	pool             *ledger.Pool
	firstSlot        int
	keys, successors []byte // the latter of the last records in a row that brought theirs
}

func newLinker(tx *state.Tx, pool *ledger.Pool) (l *linker, err error) {
	l = &linker{tx: tx, pool: pool}
	if l.Head, err = GetHead(tx); err == nil {
		l.firstSlot, err = SlotCount(tx, pool)
	}
	return l, err
}

func (l *linker) addBatchOf(member *StoredRecord) error {
	tx := l.tx
	b, err := state.Load[batch](tx.Public, unlinkedKey(member))
	if b == nil || l.Count+len(b.Records) > wire.MaxLink {
		return err
	}
	records, err := recordsWith(tx, b.Records)
	if err != nil {
		return err
	}
	run := storedRun{Height: l.Head.Length + 1, Previous: l.Head.Hash, Records: b.Records}
	for _, stored := range records {
		block := ledger.Block{Height: l.Head.Length + 1, Previous: l.Head.Hash, Published: stored.Published, Record: stored.Record}
		l.Head = ledger.Head{Length: block.Height, Hash: block.Hash(tx.Info.Ledger)}
		run.Hashes = append(run.Hashes, l.Head.Hash)
	}
	tx.Public.Put(layout.RunKey(l.Head.Length), wire.Encode(run))
	tx.Public.Put(placeKey(member), wire.Encode(place{run.Height, l.firstSlot + l.Count, b.Marked}))
	tx.Public.Remove(unlinkedKey(member))
	l.Count += len(records)
	return l.takeKeys(member, len(records))
}

func (l *linker) takeKeys(member *StoredRecord, count int) error {
	loose, err := looseKeysOf(l.tx, member)
	if err != nil {
		return err
	}
	l.tx.Private.Remove(looseKeysKey(member))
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
	l.tx.Public.Put(layout.HeadKey, wire.Encode(l.Head))
	l.tx.Public.Put(layout.SlotsKey(l.pool.Name), wire.Encode(l.firstSlot+l.Count))
	if l.pool.Next != nil {
		if err := l.saveSuccessors(); err != nil {
			return err
		}
	}
	return keyPagesOf(l.tx, l.pool, l.pool.Attempt).append(l.firstSlot, l.keys)
}

func (l *linker) saveSuccessors() error {
	from := l.firstSlot + l.Count - len(l.successors)/crypto.KeySize
	if !l.pool.Prepared() {
		progress, err := Progress(l.tx, l.pool)
		if err != nil {
			return err
		}
		if progress.Brought == nil || from > l.firstSlot {
			progress.Brought = &from
			SaveProgress(l.tx, l.pool, progress)
		}
	}
	return SetSuccessors(l.tx, l.pool, from, l.successors)
}

// RequireLinked refuses while a record published at a revision in [from, to)
// is unlinked. Publishers now write at a later revision, so they cannot conflict.
func RequireLinked(tx *state.Tx, pool *ledger.Pool, from, to uint64) error {
	waiting, err := tx.Public.Scan(layout.UnlinkedPrefix(pool.Name, from), layout.UnlinkedPrefix(pool.Name, to), 1)
	if len(waiting) > 0 {
		return ledger.ErrNotReady.Errorf("pool %q has earlier records that must be linked first", pool.Name)
	}
	return err
}
