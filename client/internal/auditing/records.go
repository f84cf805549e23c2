package auditing

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func placeOf(b *wire.BlockEntry) audit.Fault {
	return audit.Fault{Block: b.Height, Record: b.Record.ID, Pool: b.Record.Pool}
}

// pageOf does all the waiting that blocks need. It changes nothing, so it can run beside the check of another page.
func (in *inspection) pageOf(ctx context.Context, blocks []wire.BlockEntry) (p page, err error) {
	p.blocks = blocks
	for some := range slices.Chunk(blocks, wire.MaxList) {
		ids := lists.Map(some, func(b wire.BlockEntry) ledger.ID { return b.Record.ID })
		found, err := findLosses(ctx, in, functions.GetMissing.Call(ids), calls.RecordGaps)
		if err != nil {
			return p, err
		}
		p.losses = losses{append(p.losses.lost, found.lost...), append(p.losses.missing, found.missing...), max(p.losses.silent, found.silent)}
	}
	if p.keys, err = in.fetchKeys(ctx, &p); err == nil {
		p.ciphertexts, p.damaged, p.unread = in.readCiphertexts(ctx, blocks)
	}
	return p, err
}

// unreadable reports whether no peer can give the record's key with its shard, which is a fault already.
func (in *inspection) unreadable(p *page, record *ledger.Record) bool {
	return p.losses.lacksKey(record.ID) || in.lostShards(record.Pool)
}

// fetchKeys returns a key for each block, or the zero key where there is none.
func (in *inspection) fetchKeys(ctx context.Context, p *page) ([]wire.Key, error) {
	if !in.member {
		return nil, nil
	}
	var ids []ledger.ID
	var places []int
	for at := range p.blocks {
		if record := &p.blocks[at].Record; !in.unreadable(p, record) {
			ids, places = append(ids, record.ID), append(places, at)
		}
	}
	found, err := in.keysOf(ctx, ids)
	keys := make([]wire.Key, len(p.blocks))
	for i, key := range found {
		keys[places[i]] = key
	}
	return keys, err
}

func (in *inspection) keysOf(ctx context.Context, ids []ledger.ID) ([]wire.Key, error) {
	keys, err := in.Caller.OnePeer().Keys(ctx, ids)
	if code := ledger.CodeOf(err); code != ledger.ErrNotFound && code != ledger.ErrInvalid {
		return keys, err
	}
	// A tampered block names an ID or a pool that the peer does not know. It must not hide the others.
	keys = make([]wire.Key, len(ids))
	for i := range ids {
		if key, err := in.Caller.OnePeer().Keys(ctx, ids[i:i+1]); err == nil {
			keys[i] = key[0]
		} else if code := ledger.CodeOf(err); code != ledger.ErrNotFound && code != ledger.ErrInvalid {
			return nil, err
		}
	}
	return keys, nil
}

// checkContents checks what each record points to: a tombstone, or a key and a ciphertext.
func (in *inspection) checkContents(ctx context.Context, p page) error {
	for i := range p.blocks {
		if b := &p.blocks[i]; b.Tombstone != nil {
			in.Checked.Tombstones++
			if err := b.Tombstone.Verify(in.Statement.Ledger, &b.Record); err != nil {
				in.faultf(placeOf(b), audit.BadTombstone, "%v", err)
			}
		}
	}
	in.reportLosses(p.losses)
	if in.member {
		if err := in.checkKeys(ctx, p); err != nil {
			return err
		}
	}
	in.Checked.Ciphertexts, in.Faults = in.Checked.Ciphertexts+p.ciphertexts, append(in.Faults, p.damaged...)
	return p.unread
}

// alignKeys brings the keys and the proved shards to the same epoch, after a rotation in mid-run.
func (in *inspection) alignKeys(ctx context.Context, p *page) error {
	return in.Caller.Retry(ctx, calls.OnChange, func() (err error) {
		for i, key := range p.keys {
			pool := in.pools[p.blocks[i].Record.Pool]
			if pool == nil || key.Key == nil {
				continue
			}
			if key.Epoch > pool.shardEpoch {
				if _, err := in.catchUp(ctx, pool); err != nil {
					return err
				}
			}
			if key.Epoch != pool.shardEpoch {
				if p.keys, err = in.fetchKeys(ctx, p); err != nil {
					return err
				}
				return ledger.ErrStale.Errorf("pool %q rotates faster than it can be audited", pool.Name)
			}
		}
		return nil
	})
}

func (in *inspection) checkKeys(ctx context.Context, p page) error {
	if err := in.alignKeys(ctx, &p); err != nil {
		return err
	}
	var toCheck []ledger.KeyClaim
	var places []audit.Fault
	for i, key := range p.keys {
		b := &p.blocks[i]
		switch pool := in.pools[b.Record.Pool]; {
		case pool == nil, in.unreadable(&p, &b.Record): // already a fault
		case b.Tombstone != nil && key.Key != nil:
			in.faultf(placeOf(b), audit.KeyKept, "the record is erased, but the variable ledger still has its key")
		case b.Tombstone != nil:
		case key.Key == nil:
			if in.Caller.OnePeer().ExplainLoss(ctx, b.Record.ID, nil) == nil {
				in.faultf(placeOf(b), audit.KeyMissing, "the record has neither a key nor a tombstone")
			}
		default:
			// A wrong shard is a fault already, and says nothing about the key.
			if index := b.Record.ID.ControlIndex(pool.Shards); pool.shards[index] != nil {
				toCheck = append(toCheck, ledger.KeyClaim{Record: &b.Record, Index: index, Shard: pool.shards[index], Key: key.Key})
				places = append(places, placeOf(b))
			}
		}
	}
	in.Checked.Keys += len(toCheck)
	for i, result := range ledger.CheckKeyClaims(toCheck) {
		if result.Err != nil {
			in.faultf(places[i], audit.KeyWrong, "%v", result.Err)
		}
	}
	return ctx.Err()
}

func (in *inspection) readCiphertexts(ctx context.Context, blocks []wire.BlockEntry) (count int, faults []audit.Fault, err error) {
	blocks = slices.DeleteFunc(slices.Clone(blocks), func(b wire.BlockEntry) bool {
		return ciphertexts.HasBlob(&b.Record) && (b.Tombstone != nil || in.options.SkipBlobs)
	})
	damage := make([]error, len(blocks))
	err = parallel.Limit(8, len(blocks), func(i int) error {
		err := in.Ciphertexts.Check(ctx, &blocks[i].Record)
		if code := ledger.CodeOf(err); code == ledger.ErrIntegrity {
			damage[i] = err
		} else if code != ledger.ErrErased {
			return err
		}
		return nil
	})
	for i, cause := range damage {
		if cause == nil {
			continue
		}
		fault := placeOf(&blocks[i])
		fault.Kind, fault.Detail = audit.BlobDamaged, cause.Error()
		if errors.Is(cause, ciphertexts.ErrMissing) {
			fault.Kind = audit.BlobMissing
		}
		faults = append(faults, fault)
	}
	return len(blocks), faults, err
}

// checkUnlinked looks at every published record that the audited blocks did not hold.
func (in *inspection) checkUnlinked(ctx context.Context) error {
	if in.options.From.Length > 0 { // the earlier blocks' records are not known
		for _, pool := range in.Statement.Pools {
			waiting, err := in.Caller.OnePeer().Unlinked(ctx, pool.Name)
			if err == nil {
				err = in.checkStrays(ctx, lists.Map(waiting, func(u wire.Unlinked) ledger.ID { return u.ID }))
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	for after := ""; ; {
		ids, err := calls.Query(ctx, in.Caller.OnePeer(), functions.GetRecordIDs.Call(after))
		if err != nil || len(ids) == 0 {
			return err
		}
		last := ids[len(ids)-1].String()
		if last <= after {
			return ledger.ErrIntegrity.Errorf("the peer's list of records goes round in a circle")
		}
		after = last
		if err := in.checkStrays(ctx, slices.DeleteFunc(ids, in.chain.Has)); err != nil {
			return err
		}
	}
}

func (in *inspection) checkStrays(ctx context.Context, ids []ledger.ID) error {
	for _, id := range ids {
		entry, err := calls.Query(ctx, in.Caller.OnePeer(), functions.GetRecord.Call(id))
		if err != nil {
			return err
		}
		if entry.Block == 0 {
			err = in.checkWaiting(ctx, &entry)
		} else {
			_, err = in.blockOf(ctx, id, entry.Block) // linked since the audit began, if all is well
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *inspection) checkWaiting(ctx context.Context, entry *ledger.Entry) error {
	b := wire.BlockEntry{Block: ledger.Block{Published: entry.Published, Record: entry.Record}, Tombstone: entry.Tombstone}
	waited := time.Since(entry.Published)
	if in.Checked.Unlinked++; waited > in.options.LinkGrace {
		in.faultf(placeOf(&b), audit.Unlinked, "the record has waited %v for its block", waited.Round(time.Second))
	} else if in.pools[entry.Record.Pool] == nil {
		return nil // its pool is newer than the audit
	}
	return in.checkAlone(ctx, b)
}

// blockOf returns the block that a record claims to be in, or nil after a fault.
func (in *inspection) blockOf(ctx context.Context, id ledger.ID, height uint64) (*wire.BlockEntry, error) {
	block, err := calls.Query(ctx, in.Caller.OnePeer(), functions.GetBlock.Call(height))
	if ledger.CodeOf(err) == ledger.ErrNotFound || (err == nil && block.Record.ID != id) {
		in.faultf(audit.Fault{Block: height, Record: id}, audit.Unlinked, "the record was linked as block %d, but the chain does not hold it there", height)
		return nil, nil
	}
	return &block, err
}

func (in *inspection) checkOne(ctx context.Context, id ledger.ID) error {
	entry, err := calls.Query(ctx, in.Caller.OnePeer(), functions.GetRecord.Call(id))
	if err != nil {
		return err
	}
	if entry.Block == 0 {
		return in.checkWaiting(ctx, &entry)
	}
	block, err := in.blockOf(ctx, id, entry.Block)
	if block == nil || err != nil {
		return err
	}
	if in.Checked.Blocks++; block.Block.Hash(in.Statement.Ledger) != block.Hash {
		in.faultf(placeOf(block), audit.BlockChanged, "the block's content does not give its hash")
	}
	return in.checkAlone(ctx, *block)
}

func (in *inspection) checkAlone(ctx context.Context, block wire.BlockEntry) error {
	in.Faults = append(in.Faults, audit.CheckRecord(&in.Statement, &block.Block)...)
	p, err := in.pageOf(ctx, []wire.BlockEntry{block})
	if err != nil {
		return err
	}
	return in.checkContents(ctx, p)
}
