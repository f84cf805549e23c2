// Package wire holds the JSON that passes between the SDK and the chaincode.
// It is internal to keep the Go API small, but the JSON is a published
// interface: docs/chaincode.md describes it, and fields are only ever added.
package wire

import (
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	// Collection is the private data collection that holds the variable ledger.
	Collection = "variableLedger"
	// Private is the transient field of every function that takes private input.
	Private = "private"
	// EpochEvent is the chaincode event of a commit. Its payload is the ledger.Epoch.
	EpochEvent = "epoch"
)

// Limits on one call, which keep the private data that it stores under 1 MB.
const (
	PageSize       = 256 // shards or keys in one private value
	MaxUpload      = 16 * PageSize
	MaxPublish     = 512
	MaxPublishSize = 512 << 10  // sealed notes and inline ciphertexts together
	MaxLink        = MaxPublish // a batch is linked whole
	MaxOrders      = 64
	MaxSealed      = 12 << 10 // a note, grant or request, certificate included
	MaxList        = 512      // entries in a page of results, or IDs in a query
	MaxStamps      = 2048
	MaxHistory     = 128 // events in a page of results
	MaxArgument    = 2 << 20
)

// LossesForWay is how many races a call must lose before it asks for the right of way.
const LossesForWay = 4

// Info describes a ledger.
type Info struct {
	Ledger  ledger.Hash `json:"ledger"`
	Channel string      `json:"channel"`
	Format  int         `json:"format"`
	Created time.Time   `json:"created"`
}

// Status is a peer's own account of itself.
type Status struct {
	Version string `json:"version"`
	Format  int    `json:"format"`
	Member  bool   `json:"member"` // whether the caller may read the collection
}

// A Submission is the private half of one record in Publish.
type Submission struct {
	Key     ledger.Hex `json:"key"`
	NextKey ledger.Hex `json:"next_key,omitempty"` // required while an epoch is in preparation
	Note    []byte     `json:"note"`
	Inline  []byte     `json:"inline,omitempty"`
	Orders  []Order    `json:"orders,omitempty"` // advance orders
}

// Unlinked is a published record that has no block yet.
type Unlinked struct {
	ID        ledger.ID `json:"id"`
	Revision  uint64    `json:"revision"`
	Published time.Time `json:"published"`
	Follows   bool      `json:"follows,omitempty"` // in the batch of the one before, so Link takes it with that
}

// Linked is the result of Link.
type Linked struct {
	Count int         `json:"count"`
	Head  ledger.Head `json:"head"`
}

// A BlockEntry is a block with the tombstone of its record, if any.
type BlockEntry struct {
	ledger.Block
	Hash      ledger.Hash       `json:"hash"`
	Tombstone *ledger.Tombstone `json:"tombstone,omitempty"`
}

// A Key is a record's part of the variable ledger. An erased record has no Key bytes.
type Key struct {
	Epoch uint64     `json:"epoch"`
	Key   ledger.Hex `json:"key,omitempty"`
	Shard ledger.Hex `json:"shard,omitempty"` // at the record's control index
}

// Progress is how far a preparation has come.
type Progress struct {
	Shards  int       `json:"shards"`
	Keys    int       `json:"keys"`
	Updated time.Time `json:"updated,omitzero"`
	// Brought is the slot from which on every record has brought its own successor, once any was linked.
	Brought *int `json:"brought,omitempty"`
	// Organisation has had the turn since Began, however often it has started again.
	Organisation string    `json:"organisation,omitempty"`
	Began        time.Time `json:"began,omitzero"`
}

// PoolState is a pool with what changes too often to store beside it.
type PoolState struct {
	ledger.Pool
	Records  int      `json:"records"` // linked ones, erased or not
	Progress Progress `json:"progress"`
	Unswept  int      `json:"unswept"` // past epochs and abandoned attempts
}

// ControlReport is the result of VerifyControlShards.
type ControlReport struct {
	Verified int         `json:"verified"`
	Erased   int         `json:"erased"`
	Failed   []ledger.ID `json:"failed"`
	Next     uint64      `json:"next"` // the height to go on from, or 0 at the end
}
