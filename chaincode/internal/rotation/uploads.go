package rotation

import (
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// PrepareShards takes the next epoch's shards from the given index on.
func PrepareShards(tx *state.Tx, name string, attempt uint64, from int, points []byte) error {
	upload, err := beginUpload(tx, name, attempt)
	if err != nil {
		return err
	}
	pool := upload.pool
	count := min(wire.MaxUpload, pool.Shards-upload.progress.Shards)
	if from != upload.progress.Shards || len(points) != count*crypto.ShardSize {
		return ledger.ErrBadRotation.Errorf("%d shards are due next, from index %d", count, upload.progress.Shards)
	}
	shards, err := crypto.ParseShards(points)
	if err == nil {
		err = upload.next.CheckShards(from, shards)
	}
	if err != nil {
		return storage.ProofError(err)
	}
	page := from / wire.PageSize
	for content := range slices.Chunk(points, wire.PageSize*crypto.ShardSize) {
		tx.Private.Put(layout.ShardPageKey(name, attempt, page), content)
		page++
	}
	upload.progress.Shards, upload.progress.Updated = from+count, tx.Now
	storage.SaveProgress(tx, pool, upload.progress)
	return nil
}

// PrepareKeys takes the successors of the keys from the given slot on.
func PrepareKeys(tx *state.Tx, name string, attempt uint64, from int, points []byte) error {
	upload, err := beginUpload(tx, name, attempt)
	if err != nil {
		return err
	}
	sent := wire.ParseKeyUpload(points)
	pool, count := upload.pool, len(sent.Successors)/crypto.KeySize
	if from != upload.progress.Keys || count < 1 || count > wire.MaxUpload || len(sent.Successors)%crypto.KeySize != 0 {
		return ledger.ErrBadRotation.Errorf("up to %d whole keys are due next, from slot %d", wire.MaxUpload, upload.progress.Keys)
	}
	if count < wire.MaxUpload { // one key in every block would starve a takeover, which reads the progress
		if err := tx.GiveWay(); err != nil {
			return err
		}
	}
	current, err := storage.ReadKeys(tx, pool, from, count)
	if err != nil {
		return err
	}
	// A slot that was erased after the keeper read it must not come back.
	live, successors := wire.FindLive(current), make([]byte, len(current))
	for _, at := range live {
		copy(successors[at:], sent.Successors[at:at+crypto.KeySize])
	}
	toProve := wire.KeyUpload{Successors: live.Join(successors), Hints: live.Join(sent.Hints), SuccessorHints: live.Join(sent.SuccessorHints)}
	if err := storage.CheckSuccessors(pool, live.Join(current), toProve); err != nil {
		return err
	}
	// Only a full upload puts off a takeover, or a keeper could hold the turn
	// for ever by sending one key at a time.
	if upload.progress.Keys += count; count == wire.MaxUpload {
		upload.progress.Updated = tx.Now
	}
	storage.SaveProgress(tx, pool, upload.progress)
	return storage.SetSuccessors(tx, pool, from, successors)
}

type upload struct {
	pool     *ledger.Pool
	progress wire.Progress
	next     crypto.Anchors
}

func beginUpload(tx *state.Tx, name string, attempt uint64) (*upload, error) {
	pool, progress, err := ownPreparation(tx, name, attempt)
	if err != nil {
		return nil, err
	}
	if err := tx.RequireNotAhead(skewOf(pool)); err != nil {
		return nil, err
	}
	next, err := crypto.ParseAnchors(pool.Next.Anchors)
	return &upload{pool, progress, next}, err
}
