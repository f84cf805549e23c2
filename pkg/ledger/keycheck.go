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
	keys, allValid := parseKeysTogether(stated)
	results := parallel.Map(len(stated), func(i int) (result CheckedKey) {
		var err error
		if result.Index = stated[i].Index; allValid {
			result.Key = keys[i]
		} else {
			result.Key, err = crypto.ParseEncapsulatedKey(stated[i].Key)
		}
		if err != nil {
			result.Err = ErrBadPoint.Errorf("the key of %s: %w", stated[i].Record.ID.Short(), err)
		} else if result.Shard, err = parseShard(result.Index, stated[i].Shard); err != nil {
			result.Err = ErrBadPoint.Errorf("shard %d: %w", result.Index, err)
		}
		return result
	})
	var controls []crypto.Control
	var positions []int
	for i, result := range results {
		if result.Err == nil {
			controls, positions = append(controls, result.Control), append(positions, i)
		}
	}
	for at, computed := range crypto.ControlShards(controls) {
		if record := stated[positions[at]].Record; !bytes.Equal(computed[:], record.ControlShard) {
			results[positions[at]].Err = ErrBadControlShard.Errorf("the key of %s does not give its control shard", record.ID.Short())
		}
	}
	return results
}

func parseKeysTogether(stated []KeyClaim) (keys []crypto.EncapsulatedKey, allValid bool) {
	joined := make([]byte, 0, len(stated)*crypto.KeySize)
	for _, key := range stated {
		if len(key.Key) != crypto.KeySize {
			return nil, false
		}
		joined = append(joined, key.Key...)
	}
	keys, err := crypto.ParseEncapsulatedKeys(joined)
	return keys, err == nil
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
