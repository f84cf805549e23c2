// Package spool holds bytes in a Blob, which the browser keeps outside the tab's memory.
package spool

import (
	"fmt"
	"io"
	"syscall/js"
)

const piece = 1 << 20

// A Spool is written once and then read any number of times.
type Spool struct {
	parts   js.Value // an array of Blobs
	buffer  js.Value // a Blob copies it, so one will do
	waiting int      // bytes in the buffer
	size    int64
}

// New makes an empty spool.
func New() (*Spool, error) {
	return &Spool{parts: js.Global().Get("Array").New(), buffer: js.Global().Get("Uint8Array").New(piece)}, nil
}

func (s *Spool) Write(b []byte) (int, error) {
	for rest := b; len(rest) > 0; {
		n := js.CopyBytesToJS(s.buffer.Call("subarray", s.waiting), rest)
		if rest, s.waiting = rest[n:], s.waiting+n; s.waiting == piece {
			s.flush()
		}
	}
	s.size += int64(len(b))
	return len(b), nil
}

func (s *Spool) flush() {
	s.parts.Call("push", js.Global().Get("Blob").New(js.Global().Get("Array").Call("of", s.buffer.Call("subarray", 0, s.waiting))))
	s.waiting = 0
}

// Size returns how much was written.
func (s *Spool) Size() int64 { return s.size }

// Blob returns what was written.
func (s *Spool) Blob() js.Value {
	s.flush()
	return js.Global().Get("Blob").New(s.parts)
}

// Reader reads what was written, from the start.
func (s *Spool) Reader() io.Reader { return ReaderOf(s.Blob()) }

// Discard lets the browser free the spool.
func (s *Spool) Discard() { s.parts.Set("length", 0) }

// ReaderOf reads a Blob or a File. It works only in a worker.
func ReaderOf(blob js.Value) io.Reader {
	return &blobReader{blob: blob, size: int64(blob.Get("size").Float())}
}

type blobReader struct {
	blob       js.Value
	at, size   int64
	held, rest []byte
}

func (r *blobReader) Read(b []byte) (n int, err error) {
	defer func() {
		if thrown := recover(); thrown != nil { // which is how syscall/js passes on an exception
			err = fmt.Errorf("the browser cannot read the file, which may have changed: %v", thrown)
		}
	}()
	if len(r.rest) == 0 {
		if r.at == r.size {
			return 0, io.EOF
		}
		if r.held == nil {
			r.held = make([]byte, min(piece, r.size))
		}
		buffer := js.Global().Get("FileReaderSync").New().Call("readAsArrayBuffer", r.blob.Call("slice", r.at, r.at+piece))
		r.rest = r.held[:js.CopyBytesToGo(r.held, js.Global().Get("Uint8Array").New(buffer))]
		if r.at += int64(len(r.rest)); len(r.rest) == 0 {
			return 0, io.ErrUnexpectedEOF
		}
		if buffer.Get("transfer").Truthy() { // frees it now, since Go's collector does not see its size
			buffer.Call("transfer", 0)
		}
	}
	n = copy(b, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}
