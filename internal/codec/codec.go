// Package codec is the binary encoding that signatures and hashes cover:
// big-endian integers, and byte strings that are fixed or length-prefixed.
package codec

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

// Domain starts every label, and carries the format's version.
const Domain = "maskledger/v1/"

// A Message is an encoding under construction.
type Message []byte

// New starts a message of one kind on one ledger.
func New(kind string, ledger [32]byte) Message {
	return Message(nil).String(Domain + kind).Fixed(ledger[:])
}

// Fixed appends bytes whose length the format fixes.
func (m Message) Fixed(b []byte) Message { return append(m, b...) }

// Bytes appends a 32-bit length and then the bytes.
func (m Message) Bytes(b []byte) Message {
	return append(binary.BigEndian.AppendUint32(m, uint32(len(b))), b...)
}

// String appends text as Bytes does.
func (m Message) String(s string) Message { return m.Bytes([]byte(s)) }

// Uint appends a 64-bit integer.
func (m Message) Uint(n uint64) Message { return binary.BigEndian.AppendUint64(m, n) }

// Bool appends one byte, 0 or 1.
func (m Message) Bool(b bool) Message {
	if b {
		return append(m, 1)
	}
	return append(m, 0)
}

// Time appends Unix milliseconds, or 0 for no time.
func (m Message) Time(t time.Time) Message {
	if t.IsZero() {
		return m.Uint(0)
	}
	return m.Uint(uint64(t.UnixMilli()))
}

// Hash returns the message's SHA-256.
func (m Message) Hash() [32]byte { return sha256.Sum256(m) }

// A Reader decodes what a Message encodes. After its first error it returns
// zero values, so callers check Err once.
type Reader struct {
	source io.Reader
	err    error
}

// NewReader decodes from source.
func NewReader(source io.Reader) *Reader { return &Reader{source: source} }

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// Failf records an error, unless there already is one.
func (r *Reader) Failf(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

// Fixed reads n bytes.
func (r *Reader) Fixed(n int) []byte {
	b := make([]byte, n)
	if r.err == nil {
		if _, r.err = io.ReadFull(r.source, b); errors.Is(r.err, io.EOF) || errors.Is(r.err, io.ErrUnexpectedEOF) {
			r.err = errors.New("it ends too early")
		}
	}
	return b
}

// Array reads 32 bytes.
func (r *Reader) Array() [32]byte { return [32]byte(r.Fixed(32)) }

// Bytes reads a length-prefixed string, and refuses one above limit before allocating for it.
func (r *Reader) Bytes(limit int) []byte {
	n := binary.BigEndian.Uint32(r.Fixed(4))
	if uint64(n) > uint64(limit) {
		r.Failf("a field of %d bytes is over its limit of %d", n, limit)
	}
	if r.err != nil {
		return nil
	}
	return r.Fixed(int(n))
}

// String reads text as Bytes does.
func (r *Reader) String(limit int) string { return string(r.Bytes(limit)) }

// Uint reads an integer of at most limit.
func (r *Reader) Uint(limit uint64) uint64 {
	n := binary.BigEndian.Uint64(r.Fixed(8))
	if n > limit {
		r.Failf("the number %d is over its limit of %d", n, limit)
	}
	if r.err != nil {
		return 0
	}
	return n
}

// Bool reads a byte that must be 0 or 1.
func (r *Reader) Bool() bool {
	b := r.Fixed(1)[0]
	if b > 1 {
		r.Failf("a flag is %d, not 0 or 1", b)
	}
	return b == 1 && r.err == nil
}

// Time reads a time no later than the year 9999, the last that JSON can show.
func (r *Reader) Time() time.Time {
	const latest = 253402300799999
	if ms := r.Uint(latest); ms != 0 {
		return time.UnixMilli(int64(ms)).UTC()
	}
	return time.Time{}
}

// Start reads what New writes, and returns the ledger's identity.
func (r *Reader) Start(kind string) [32]byte {
	want := Message(nil).String(Domain + kind)
	if string(r.Fixed(len(want))) != string(want) {
		r.Failf("it is not a format 1 %s", kind)
	}
	return r.Array()
}

// End requires that nothing is left, and returns the first error.
func (r *Reader) End() error {
	if r.err == nil {
		if n, _ := io.ReadFull(r.source, make([]byte, 1)); n != 0 {
			r.Failf("bytes follow its end")
		}
	}
	return r.err
}
