package storage

import (
	"bytes"
	"math"
	"time"

	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A peer spends its time on a large batch by the byte and by the private key. Such a
// batch is stored compactly: its records in binary, at half the size of their
// JSON, and its notes in pages. Results are the same either way.
const (
	compactBatch = notePageSize // records, or more
	compactTag   = 1            // JSON starts with a brace
)

func (s *StoredRecord) encode() []byte {
	if !s.compact {
		return wire.Encode(s)
	}
	unplaced := ledger.Block{Record: s.Record}
	return codec.Message{compactTag}.Uint(uint64(s.Published.UnixMilli())).Uint(s.Revision).
		Fixed(s.Batch[:]).Uint(uint64(s.Index)).Fixed(unplaced.Bytes())
}

// decodeRecord returns nil if there is none.
func decodeRecord(public *state.Store, key string) (*StoredRecord, error) {
	raw, err := public.Get(key)
	if raw == nil {
		return nil, err
	}
	if raw[0] != compactTag {
		return state.Load[StoredRecord](public, key)
	}
	source := bytes.NewReader(raw[1:])
	in := codec.NewReader(source)
	stored := &StoredRecord{
		Published: time.UnixMilli(int64(in.Uint(math.MaxUint64))).UTC(), Revision: in.Uint(math.MaxUint64),
		Batch: in.Array(), Index: int(in.Uint(wire.MaxPublish)), compact: true,
	}
	unplaced, err := ledger.ReadBlock(source)
	if stored.Record = unplaced.Record; err == nil {
		err = in.End()
	}
	if err != nil {
		return nil, state.Damaged(key, err)
	}
	return stored, nil
}
