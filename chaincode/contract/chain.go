package contract

import (
	"math"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetHead returns the chain's length and last hash.
func (*rules) GetHead(tx *transaction) (string, error) { return reply(tx.head()) }

// GetBlock returns the block at a height.
func (*rules) GetBlock(tx *transaction, height uint64) (string, error) {
	blocks, err := tx.blocks(height, 1)
	if err != nil {
		return refuse(err)
	}
	if len(blocks) == 0 || blocks[0].Height != height {
		return refuse(ledger.ErrNotFound.Errorf("there is no block %d", height))
	}
	return reply(blocks[0], nil)
}

// GetBlocks returns up to count blocks, from a height on.
func (*rules) GetBlocks(tx *transaction, from uint64, count int) (string, error) {
	return reply(tx.blocks(from, count))
}

// Checkpoint returns the statement that endorsers sign. Have it endorsed, and do not submit it.
func (*rules) Checkpoint(tx *transaction) ([]byte, error) {
	head, err := tx.head()
	if err != nil {
		return nil, named(err)
	}
	pools, err := tx.pools()
	if err != nil {
		return nil, named(err)
	}
	statement := ledger.Statement{Ledger: tx.info.Ledger, Channel: tx.info.Channel, Time: tx.now, Chain: head}
	for _, pool := range pools {
		statement.Pools = append(statement.Pools, ledger.PoolHead{
			Name: pool.Name, Shards: pool.Shards, MinWidth: pool.MinWidth,
			Epochs: ledger.Head{Length: pool.Epoch.Number, Hash: pool.Epoch.Hash(tx.info.Ledger)},
		})
	}
	return statement.Bytes(), nil
}

// VerifyControlShards checks up to count blocks against the variable ledger,
// for those who have only the peer command. It trusts the peer that answers.
func (*rules) VerifyControlShards(tx *transaction, from uint64, count int) (string, error) {
	if err := tx.requireMember(); err != nil {
		return refuse(err)
	}
	blocks, err := tx.blocks(from, count)
	if err != nil {
		return refuse(err)
	}
	live := slices.DeleteFunc(slices.Clone(blocks), func(block wire.BlockEntry) bool { return block.Tombstone != nil })
	report := wire.ControlReport{Erased: len(blocks) - len(live), Failed: []ledger.ID{}}
	toCheck, err := tx.keysToCheck(live)
	if err != nil {
		return refuse(err)
	}
	for i, result := range ledger.CheckKeyClaims(toCheck) {
		if result.Err != nil {
			report.Failed = append(report.Failed, toCheck[i].Record.ID)
		}
	}
	report.Verified = len(toCheck) - len(report.Failed)
	head, err := tx.head()
	if len(blocks) == count && blocks[count-1].Height < head.Length {
		report.Next = blocks[count-1].Height + 1
	}
	return reply(report, err)
}

func (tx *transaction) keysToCheck(blocks []wire.BlockEntry) ([]ledger.KeyClaim, error) {
	keys, err := tx.currentKeys(idsOf(blocks))
	toCheck := make([]ledger.KeyClaim, len(keys))
	for i, key := range keys {
		record := &blocks[i].Record
		pool, err := tx.pool(record.Pool)
		if err != nil {
			return nil, err
		}
		toCheck[i] = ledger.KeyClaim{Record: record, Index: record.ID.ControlIndex(pool.Shards), Shard: key.Shard, Key: key.Key}
	}
	return toCheck, err
}

func idsOf(blocks []wire.BlockEntry) []ledger.ID {
	ids, _ := mapAll(blocks, func(block wire.BlockEntry) (ledger.ID, error) { return block.Record.ID, nil })
	return ids
}

func (tx *transaction) head() (ledger.Head, error) {
	head, err := loadOrZero[ledger.Head](tx.public, headKey)
	if head.Length == 0 {
		head.Hash = tx.info.Ledger
	}
	return head, err
}

// blocks passes over a block whose record is gone, so that an audit can name the gap and go on.
func (tx *transaction) blocks(from uint64, count int) ([]wire.BlockEntry, error) {
	if err := checkCount(count, wire.MaxList); err != nil {
		return nil, err
	}
	blocks, err := tx.links(max(1, from), count)
	if err != nil {
		return nil, err
	}
	ids := idsOf(blocks)
	if err := tx.prefetch(ids, recordKey, tombstoneKey); err != nil {
		return nil, err
	}
	whole := make([]wire.BlockEntry, 0, len(blocks))
	for i, block := range blocks {
		stored, err := tx.record(ids[i])
		if ledger.CodeOf(err) == ledger.ErrNotFound {
			continue
		} else if err != nil {
			return nil, err
		}
		block.Published, block.Record = stored.Published, stored.Record
		if block.Tombstone, err = tx.tombstone(ids[i]); err != nil {
			return nil, err
		}
		whole = append(whole, block)
	}
	return whole, nil
}

// links returns the blocks at count heights, with only the IDs of their records.
func (tx *transaction) links(from uint64, count int) (blocks []wire.BlockEntry, err error) {
	end := min(from, math.MaxInt64) + uint64(count)
	keys, err := tx.public.scan(runKey(from), runKey(max(from, end+wire.MaxPublish)), count)
	runs, err := loadAll[storedRun](tx.public, keys, err)
	for _, run := range runs {
		previous := run.Previous
		for i := range min(len(run.Records), len(run.Hashes)) {
			if height := run.Height + uint64(i); from <= height && height < end {
				block := ledger.Block{Height: height, Previous: previous, Record: ledger.Record{ID: run.Records[i]}}
				blocks = append(blocks, wire.BlockEntry{Block: block, Hash: run.Hashes[i]})
			}
			previous = run.Hashes[i]
		}
	}
	return blocks, err
}
