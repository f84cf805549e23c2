package ledger

import (
	"bytes"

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

// A CheckedKey is a claim's decoded points, which are good only if Err is nil.
type CheckedKey struct {
	crypto.Control
	Err error
}

// CheckKeyClaims tests each claim against its record's control shard, on all cores.
func CheckKeyClaims(claims []KeyClaim) []CheckedKey {
	results := parallel.Map(len(claims), func(i int) (result CheckedKey) {
		var err error
		result.Index = claims[i].Index
		if result.Key, err = crypto.ParseEncapsulatedKey(claims[i].Key); err != nil {
			result.Err = ErrBadPoint.Errorf("the key of %s: %w", claims[i].Record.ID.Short(), err)
		} else if result.Shard, err = crypto.ParseShard(claims[i].Shard); err != nil {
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
		if record := claims[positions[at]].Record; !bytes.Equal(computed[:], record.ControlShard) {
			results[positions[at]].Err = ErrBadControlShard.Errorf("the key of %s does not give its control shard", record.ID.Short())
		}
	}
	return results
}
