package wire

import (
	"context"
	"crypto/sha256"
	"slices"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Mark stands for a key of the ledger's state. It is the start of the hash that Fabric's blocks give for a private key.
type Mark [4]byte

// MarkOf returns a key's mark.
func MarkOf(key string) Mark {
	sum := sha256.Sum256([]byte(key))
	return Mark(sum[:])
}

// Writes says which keys the blocks from some height on have written. It is one peer's word.
type Writes struct {
	Height  uint64 `json:"height"`            // where to go on from
	Unknown bool   `json:"unknown,omitempty"` // any key may have been written
	Marks   []byte `json:"marks,omitempty"`
}

// Written is a set of marks.
type Written map[Mark]bool

// Set returns the marks.
func (w Writes) Set() Written {
	marks := Written{}
	for at := 0; at+len(Mark{}) <= len(w.Marks); at += len(Mark{}) {
		marks[Mark(w.Marks[at:])] = true
	}
	return marks
}

// MarksOf returns the marks of the keys that change when an ID is published, reserved or erased.
func MarksOf(id ledger.ID) []Mark {
	return []Mark{MarkOf(RecordPrefix + id.String()), MarkOf(ReservedPrefix + id.String()), MarkOf(TombstonePrefix + id.String())}
}

// HasAny reports whether one of the marks was written.
func (w Written) HasAny(marks []Mark) bool {
	return slices.ContainsFunc(marks, func(mark Mark) bool { return w[mark] })
}

// A WriteFollower is a ledger that can say what has changed. From height 0 it gives only the present height.
type WriteFollower interface {
	Writes(ctx context.Context, from uint64) (Writes, error)
}

// These start the keys that watchers look for. A record's consent key, which is private, is written with each line of its history.
const (
	PoolPrefix      = "pool/"
	StewardPrefix   = "steward/"
	RecordPrefix    = "record/"
	ReservedPrefix  = "reserved/"
	TombstonePrefix = "tombstone/"
	ConsentPrefix   = "consent/"
	// RemovalKey is written whenever a provider is removed, which ends its grants and writes no key of theirs.
	RemovalKey = "removal"
)

// WritesOf asks a ledger that may be no WriteFollower.
func WritesOf[Ledger any](ctx context.Context, l Ledger, from uint64) (Writes, error) {
	if follower, can := any(l).(WriteFollower); can {
		return follower.Writes(ctx, from)
	}
	return Writes{Height: from + 1, Unknown: true}, nil
}
