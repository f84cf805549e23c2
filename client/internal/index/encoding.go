package index

import (
	"bytes"
	"math"
	"slices"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The file is binary because every command reads all of it, and JSON would take longer than the command's own work.
const kind = "index-1"

func encode(contents Contents, trust ledger.Hash) []byte {
	const usualEntry, usualEnding = 192, 64
	size := usualEntry*len(contents.Entries) + usualEnding*len(contents.Endings)
	for _, e := range contents.Entries {
		size += len(e.detail)
	}
	m := slices.Grow(codec.New(kind, trust), size)
	m = m.Bytes(contents.Marks).Uint(uint64(len(contents.Entries)))
	for _, e := range contents.Entries {
		m = m.Fixed(e.ID[:]).Fixed(e.Stamp[:]).String(e.Pool).String(e.Name).String(e.Type).Uint(uint64(e.Size)).
			Bool(e.Inline).Time(e.Published).Uint(e.Block).Bool(e.Erased).Bytes(e.detail)
	}
	m = m.Uint(uint64(len(contents.Endings)))
	for _, e := range contents.Endings {
		m = m.Fixed(e.Record[:]).String(e.Provider).Time(e.Began).Bool(e.Back)
	}
	return m
}

func decode(encoded []byte) (contents Contents, trust ledger.Hash, err error) {
	in, limit := codec.NewReader(bytes.NewReader(encoded)), len(encoded)
	trust = in.Start(kind)
	contents.Marks = in.Bytes(limit)
	for left := in.Uint(uint64(limit)); left > 0 && in.Err() == nil; left-- {
		contents.Entries = append(contents.Entries, &Entry{
			ID: in.Array(), Stamp: wire.Stamp(in.Fixed(len(wire.Stamp{}))), Pool: in.String(limit), Name: in.String(limit), Type: in.String(limit),
			Size: int64(in.Uint(math.MaxInt64)), Inline: in.Bool(), Published: in.Time(), Block: in.Uint(math.MaxUint64), Erased: in.Bool(), detail: in.Bytes(limit),
		})
	}
	for left := in.Uint(uint64(limit)); left > 0 && in.Err() == nil; left-- {
		contents.Endings = append(contents.Endings, Ending{Record: in.Array(), Provider: in.String(limit), Began: in.Time(), Back: in.Bool()})
	}
	return contents, trust, in.End()
}
