package queue

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
)

// A journal's first sector says how much of it is known to be durable. Each entry then starts
// a sector, and is wiped within that one, since a disk writes a sector whole or not at all.
const (
	sector   = 512
	markSize = 8

	// A header is the ID, the sealed item's length and checksum, and a checksum of those three.
	idSize     = 20
	headerSize = idSize + 3*4
)

// An entry is the place of a sealed item.
type entry struct{ offset, size int64 }

func padded(size int64) int64 { return (size + sector - 1) / sector * sector }

// appendEntry takes bytes that start and end at a sector's edge.
func appendEntry(b []byte, id string, sealed []byte) []byte {
	header := binary.BigEndian.AppendUint32([]byte(id), uint32(len(sealed)))
	header = binary.BigEndian.AppendUint32(header, crc32.ChecksumIEEE(sealed))
	header = binary.BigEndian.AppendUint32(header, crc32.ChecksumIEEE(header))
	b = append(append(b, header...), sealed...)
	return append(b, make([]byte, padded(int64(len(b)))-int64(len(b)))...)
}

func parseHeader(b []byte) (id string, size int64, checksum uint32, isWhole bool) {
	id, numbers := string(b[:idSize]), b[idSize:headerSize]
	isWhole = validID.MatchString(id) && crc32.ChecksumIEEE(b[:headerSize-4]) == binary.BigEndian.Uint32(numbers[8:])
	return id, int64(binary.BigEndian.Uint32(numbers)), binary.BigEndian.Uint32(numbers[4:]), isWhole
}

func markDurable(journal io.WriterAt, size int64) error {
	_, err := journal.WriteAt(binary.BigEndian.AppendUint64(nil, uint64(size)), 0)
	return err
}

// keySize is how much of an item lies in its first sector. That has the only copy of its key.
func (e entry) keySize() int64 { return min(e.size, sector-headerSize) }

func (e entry) wipe(journal io.WriterAt) error {
	_, err := journal.WriteAt(make([]byte, e.keySize()), e.offset)
	return err
}

func isWiped(key []byte) bool { return !slices.ContainsFunc(key, func(b byte) bool { return b != 0 }) }

// entriesIn returns those that are whole, and not wiped. A fault in the durable part is damage.
// After that part, it is taken for a write that a crash cut short, which was never acknowledged.
func entriesIn(journal []byte) (entries map[string]entry, isDamaged bool) {
	entries = map[string]entry{}
	length, durable := int64(len(journal)), uint64(0)
	if length >= markSize {
		durable = binary.BigEndian.Uint64(journal)
	}
	isDamaged = uint64(length) < durable
	for at := int64(sector); at+headerSize <= length; {
		id, size, checksum, isWhole := parseHeader(journal[at:])
		e, end := entry{at + headerSize, size}, at+headerSize+size
		switch {
		case isWhole && end > length:
			return entries, isDamaged
		case isWhole && isWiped(journal[e.offset:][:e.keySize()]):
			at = padded(end)
		case isWhole && crc32.ChecksumIEEE(journal[e.offset:end]) == checksum:
			entries[id], at = e, padded(end)
		default:
			isDamaged, at = isDamaged || uint64(at) < durable, at+sector
		}
	}
	return entries, isDamaged
}
