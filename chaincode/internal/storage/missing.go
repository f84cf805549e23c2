package storage

import (
	"cmp"
	"errors"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// ReadAll reads each private value that storage has of a live record, and tells how that went.
func ReadAll(tx *state.Tx, stored *StoredRecord, tell func(part string, err error)) {
	pool, err := tx.Pool(stored.Record.Pool)
	if err != nil {
		tell(wire.PartKey, err)
		return
	}
	_, err = EncapsulatedKey(tx, pool, stored)
	tell(wire.PartKey, err)
	tell(wire.PartNextKey, readNextKey(tx, pool, stored))
	_, err = LoadNote(tx, stored)
	tell(wire.PartNote, err)
}

func readNextKey(tx *state.Tx, pool *ledger.Pool, stored *StoredRecord) error {
	at, err := placeOf(tx, stored)
	if err != nil || at.Height == 0 || pool.Next == nil {
		return err
	}
	_, _, err = keyPagesOf(tx, pool, pool.Next.Attempt).page(at.Slot / wire.PageSize).get()
	return err
}

// GetMissingShards names the epochs, current or in preparation, of whose shards this peer lacks some. Only evaluate it.
func GetMissingShards(tx *state.Tx) ([]wire.MissingShards, error) {
	pools, err := tx.Pools()
	if err = cmp.Or(tx.RequireMember(), err); err != nil {
		return nil, err
	}
	all := []wire.MissingShards{}
	for _, pool := range pools {
		attempts := []uint64{pool.Attempt}
		if pool.Next != nil {
			attempts = append(attempts, pool.Next.Attempt)
		}
		for ahead, attempt := range attempts {
			err := readShardPages(tx, &pool, attempt)
			if errors.Is(err, state.ErrMissing) {
				all = append(all, wire.MissingShards{Pool: pool.Name, Epoch: pool.Epoch.Number + uint64(ahead)})
			} else if err != nil {
				return nil, err
			}
		}
	}
	return all, nil
}

func readShardPages(tx *state.Tx, pool *ledger.Pool, attempt uint64) error {
	for page := range PageCount(pool.Shards) {
		if _, err := tx.Private.Get(layout.ShardPageKey(pool.Name, attempt, page)); err != nil {
			return err
		}
	}
	return nil
}
