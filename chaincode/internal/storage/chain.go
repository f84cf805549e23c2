package storage

import (
	"math"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetHead returns the chain's length and last hash.
func GetHead(tx *state.Tx) (ledger.Head, error) {
	head, err := state.LoadOrZero[ledger.Head](tx.Public, layout.HeadKey)
	if head.Length == 0 {
		head.Hash = tx.Info.Ledger
	}
	return head, err
}

// GetBlock returns the block at a height.
func GetBlock(tx *state.Tx, height uint64) (wire.BlockEntry, error) {
	blocks, err := GetBlocks(tx, height, 1)
	if err != nil {
		return wire.BlockEntry{}, err
	}
	if len(blocks) == 0 || blocks[0].Height != height {
		return wire.BlockEntry{}, ledger.ErrNotFound.Errorf("there is no block %d", height)
	}
	return blocks[0], nil
}

// Checkpoint returns the statement that endorsers sign. Have it endorsed, and do not submit it.
func Checkpoint(tx *state.Tx) (functions.Raw, error) {
	head, err := GetHead(tx)
	if err != nil {
		return nil, err
	}
	pools, err := tx.Pools()
	if err != nil {
		return nil, err
	}
	statement := ledger.Statement{Ledger: tx.Info.Ledger, Channel: tx.Info.Channel, Time: tx.Now, Chain: head}
	for _, pool := range pools {
		statement.Pools = append(statement.Pools, ledger.PoolHead{
			Name: pool.Name, Shards: pool.Shards, MinWidth: pool.MinWidth,
			Epochs: ledger.Head{Length: pool.Epoch.Number, Hash: pool.Epoch.Hash(tx.Info.Ledger)},
		})
	}
	return statement.Bytes(), nil
}

// VerifyControlShards checks up to count blocks against the variable ledger,
// for those who have only the peer command. It trusts the peer that answers.
func VerifyControlShards(tx *state.Tx, from uint64, count int) (wire.ControlReport, error) {
	if err := tx.RequireMember(); err != nil {
		return wire.ControlReport{}, err
	}
	blocks, err := GetBlocks(tx, from, count)
	if err != nil {
		return wire.ControlReport{}, err
	}
	live := slices.DeleteFunc(slices.Clone(blocks), func(block wire.BlockEntry) bool { return block.Tombstone != nil })
	report := wire.ControlReport{Erased: len(blocks) - len(live), Failed: []ledger.ID{}}
	toCheck, err := keysToCheck(tx, live)
	if err != nil {
		return wire.ControlReport{}, err
	}
	for i, result := range ledger.CheckKeyClaims(toCheck) {
		if result.Err != nil {
			report.Failed = append(report.Failed, toCheck[i].Record.ID)
		}
	}
	report.Verified = len(toCheck) - len(report.Failed)
	head, err := GetHead(tx)
	if len(blocks) == count && blocks[count-1].Height < head.Length {
		report.Next = blocks[count-1].Height + 1
	}
	return report, err
}

func keysToCheck(tx *state.Tx, blocks []wire.BlockEntry) ([]ledger.KeyClaim, error) {
	keys, err := CurrentKeys(tx, idsOf(blocks))
	toCheck := make([]ledger.KeyClaim, len(keys))
	for i, key := range keys {
		record := &blocks[i].Record
		pool, err := tx.Pool(record.Pool)
		if err != nil {
			return nil, err
		}
		toCheck[i] = ledger.KeyClaim{Record: record, Index: record.ID.ControlIndex(pool.Shards), Shard: key.Shard, Key: key.Key}
	}
	return toCheck, err
}

func idsOf(blocks []wire.BlockEntry) []ledger.ID {
	return lists.Map(blocks, func(block wire.BlockEntry) ledger.ID { return block.Record.ID })
}

// GetBlocks returns up to count blocks, from a height on.
// It passes over a block whose record is gone, so that an audit can name the gap and go on.
func GetBlocks(tx *state.Tx, from uint64, count int) ([]wire.BlockEntry, error) {
	if err := state.CheckCount(count, wire.MaxList); err != nil {
		return nil, err
	}
	blocks, err := readLinks(tx, max(1, from), count)
	if err != nil {
		return nil, err
	}
	ids := idsOf(blocks)
	if err := Prefetch(tx, ids, layout.RecordKey, layout.TombstoneKey); err != nil {
		return nil, err
	}
	whole := make([]wire.BlockEntry, 0, len(blocks))
	for i, block := range blocks {
		stored, err := LoadRecord(tx, ids[i])
		if ledger.CodeOf(err) == ledger.ErrNotFound {
			continue
		} else if err != nil {
			return nil, err
		}
		block.Published, block.Record = stored.Published, stored.Record
		if block.Tombstone, err = loadTombstone(tx, ids[i]); err != nil {
			return nil, err
		}
		whole = append(whole, block)
	}
	return whole, nil
}

// readLinks returns the blocks at count heights, with only the IDs of their records.
func readLinks(tx *state.Tx, from uint64, count int) (blocks []wire.BlockEntry, err error) {
	end := min(from, math.MaxInt64) + uint64(count)
	keys, err := tx.Public.Scan(layout.RunKey(from), layout.RunKey(max(from, end+wire.MaxPublish)), count)
	runs, err := state.LoadAll[storedRun](tx.Public, keys, err)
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
