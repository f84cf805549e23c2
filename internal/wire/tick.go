package wire

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// The tick's pace, in Fabric's blocks.
const (
	TickBlocks   = 200            // a keeper ticks once a peer has had so many since the last one
	OverdueTick  = 2 * TickBlocks // with blocks of 100 ms, a lone keeper's rest alone takes 300
	MinRetention = 20_000         // Fabric's default for transientstoreMaxBlockRetention
)

// A Tick is the value that every writing transaction reads. Changing it voids all that were endorsed before.
type Tick struct {
	Serial      uint64 `json:"serial"` // 0 until the first
	Transaction string `json:"transaction,omitempty"`
	// Times has each organisation's latest.
	Times map[string]time.Time `json:"times,omitempty"`
}

// A TickAge is one peer's word on how many blocks it has had since a tick.
type TickAge struct {
	Serial uint64
	Blocks uint64
}

// A TickCounter is a ledger that can count blocks, which chaincode cannot.
type TickCounter interface {
	// TickAges has an entry for each peer that answers.
	TickAges(ctx context.Context) []TickAge
}

// The parts of a record that a peer can lack.
const (
	PartKey     = "key"
	PartSlot    = "emptied key slot" // of an erased record
	PartNextKey = "next epoch's key"
	PartNote    = "name"
	PartConsent = "requests and grants"
	PartHistory = "history"
)

// Missing names the parts of a record whose hashes a peer has, and whose private data it has not.
type Missing struct {
	Record ledger.ID `json:"record"`
	Parts  []string  `json:"parts"`
}

// MissingShards is the same for a pool.
type MissingShards struct {
	Pool  string `json:"pool"`
	Epoch uint64 `json:"epoch"` // the current one, or the one in preparation
}
