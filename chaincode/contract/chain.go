package contract

import (
	"math"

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
	report, pools := wire.ControlReport{Failed: []ledger.ID{}}, poolCache{}
	var claims []ledger.KeyClaim
	for i, block := range blocks {
		if block.Tombstone != nil {
			report.Erased++
			continue
		}
		pool, err := pools.get(tx, block.Record.Pool)
		if err != nil {
			return refuse(err)
		}
		key, err := tx.currentKey(pool, block.Record.ID)
		if err != nil {
			return refuse(err)
		}
		claims = append(claims, ledger.KeyClaim{Record: &blocks[i].Record, Index: block.Record.ID.ControlIndex(pool.Shards), Shard: key.Shard, Key: key.Key})
	}
	for i, result := range ledger.CheckKeyClaims(claims) {
		if result.Err != nil {
			report.Failed = append(report.Failed, claims[i].Record.ID)
		}
	}
	report.Verified = len(claims) - len(report.Failed)
	head, err := tx.head()
	if len(blocks) == count && blocks[count-1].Height < head.Length {
		report.Next = blocks[count-1].Height + 1
	}
	return reply(report, err)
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
	keys, err := tx.public.scan(blockKey(from), blockKey(math.MaxUint64), count)
	links, err := loadAll[storedBlock](tx.public, keys, err)
	if err != nil {
		return nil, err
	}
	ids := make([]ledger.ID, len(links))
	for i, link := range links {
		ids[i] = link.Record
	}
	if err := tx.prefetch(ids, recordKey, tombstoneKey); err != nil {
		return nil, err
	}
	blocks := make([]wire.BlockEntry, 0, len(links))
	for _, link := range links {
		stored, err := load[storedRecord](tx.public, recordKey(link.Record))
		if err != nil {
			return nil, err
		}
		tombstone, err := tx.tombstone(link.Record)
		if err != nil {
			return nil, err
		}
		if stored != nil {
			block := ledger.Block{Height: link.Height, Previous: link.Previous, Published: stored.Published, Record: stored.Record}
			blocks = append(blocks, wire.BlockEntry{Block: block, Hash: link.Hash, Tombstone: tombstone})
		}
	}
	return blocks, nil
}
