// Package audit checks a static chain, live or exported. It imports nothing of
// the chaincode that wrote the chain, and no Fabric client.
package audit

import (
	"fmt"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Kind names a fault. Later releases may add kinds.
type Kind string

// The faults that an audit can find.
const (
	BlockChanged  Kind = "block-changed"  // its content does not give the hash that the chain carries
	BlockMissing  Kind = "block-missing"  // dropped from the middle
	BlockOrder    Kind = "block-order"    // out of its place
	Truncated     Kind = "truncated"      // the chain ends before a head that was seen or signed
	Fork          Kind = "fork"           // another history has another block at this height
	Duplicate     Kind = "duplicate"      // a record in two blocks
	BadRecord     Kind = "bad-record"     // a record that no pool could have taken
	BadSignature  Kind = "bad-signature"  // on a record
	BadTombstone  Kind = "bad-tombstone"  // an erasure that the owner did not sign
	Unlinked      Kind = "unlinked"       // published, and left out of the chain
	BlobMissing   Kind = "blob-missing"   // the ciphertext is gone, with no tombstone
	BlobDamaged   Kind = "blob-damaged"   // the ciphertext does not match its digest
	KeyMissing    Kind = "key-missing"    // the key is gone, with no tombstone
	KeyWrong      Kind = "key-wrong"      // the key does not give the control shard
	KeyKept       Kind = "key-kept"       // the key outlived its erasure
	DataLost      Kind = "data-lost"      // the chain has the hash of private data that no peer has
	ShardWrong    Kind = "shard-wrong"    // a shard does not match the anchors
	BadEpoch      Kind = "bad-epoch"      // a pool's history of epochs is broken
	BadCheckpoint Kind = "bad-checkpoint" // too few endorsers, or a false endorsement
	BadWork       Kind = "bad-work"       // a false proof of work
	Malformed     Kind = "malformed"      // an export that cannot be read as it was written
)

// A Fault is one thing that is wrong, and where.
type Fault struct {
	Kind   Kind      `json:"kind"`
	Block  uint64    `json:"block,omitempty"`
	Record ledger.ID `json:"record,omitzero"`
	Pool   string    `json:"pool,omitempty"`
	Detail string    `json:"detail"`
}

func (f Fault) String() string {
	place := string(f.Kind)
	if f.Block != 0 {
		place += fmt.Sprintf(", block %d", f.Block)
	}
	if f.Record != (ledger.ID{}) {
		place += ", record " + f.Record.String()
	}
	return place + ": " + f.Detail
}

func faultAt(kind Kind, block *ledger.Block, format string, args ...any) Fault {
	return Fault{kind, block.Height, block.Record.ID, block.Record.Pool, fmt.Sprintf(format, args...)}
}
