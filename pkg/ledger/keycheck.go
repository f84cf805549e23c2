package ledger

import (
	"bytes"
	"sync/atomic"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// A KeyClaim says that Key is the record's encapsulated key, in an epoch
// whose shard at the record's control index is Shard.
type KeyClaim struct {
	Record     *Record
	Index      int
	Shard, Key []byte
}

// A CheckedKey is a KeyClaim's decoded points, which are good only if Err is nil.
type CheckedKey struct {
	crypto.Control
	Err error
}

// CheckKeyClaims tests each key against its record's control shard, on all cores.
func CheckKeyClaims(stated []KeyClaim) []CheckedKey {
	results := parallel.Map(len(stated), func(i int) (result CheckedKey) {
		var err error
		result.Index = stated[i].Index
		if result.Shard, err = parseShard(result.Index, stated[i].Shard); err != nil {
			result.Err = ErrBadPoint.Errorf("shard %d: %w", result.Index, err)
		}
		return result
	})
	controls, keys, positions := make([]crypto.Control, 0, len(stated)), make([][]byte, 0, len(stated)), make([]int, 0, len(stated))
	for i, result := range results {
		if result.Err == nil {
			controls, keys, positions = append(controls, result.Control), append(keys, stated[i].Key), append(positions, i)
		}
	}
	computed, errs := crypto.ParseControls(controls, keys)
	for at, i := range positions {
		result, record := &results[i], stated[i].Record
		if result.Control = controls[at]; errs[at] != nil {
			result.Err = ErrBadPoint.Errorf("the key of %s: %w", record.ID.Short(), errs[at])
		} else if !bytes.Equal(computed[at][:], record.ControlShard) {
			result.Err = ErrBadControlShard.Errorf("the key of %s does not give its control shard", record.ID.Short())
		}
	}
	return results
}

type decodedShard struct {
	encoded string
	shard   crypto.Shard
}

// lastShards holds the shard last decoded at each index, since all of a pool's records share a few. It changes no result.
var lastShards [MaxShards]atomic.Pointer[decodedShard]

func parseShard(index int, encoded []byte) (crypto.Shard, error) {
	slot := &lastShards[uint(index)%MaxShards]
	if last := slot.Load(); last != nil && last.encoded == string(encoded) {
		return last.shard, nil
	}
	shard, err := crypto.ParseShard(encoded)
	if err == nil {
		slot.Store(&decodedShard{string(encoded), shard})
	}
	return shard, err
}
