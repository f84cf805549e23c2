// Package spool holds bytes in a Blob, which the browser keeps outside the tab's memory.
package spool

import (
	"errors"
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

// ReaderOf reads a Blob or a File.
func ReaderOf(blob js.Value) io.Reader {
	return &blobReader{stream: readerFor(blob.Call("stream")), buffer: js.Global().Get("Uint8Array").New(min(piece, blob.Get("size").Float()+1))}
}

// readerFor prefers one that reuses a buffer, or a whole file piles up before the collector runs. Some browsers have none.
func readerFor(stream js.Value) (reader js.Value) {
	defer func() {
		if recover() != nil { // which is how syscall/js passes on an exception
			reader = stream.Call("getReader")
		}
	}()
	return stream.Call("getReader", js.Global().Get("JSON").Call("parse", `{"mode":"byob"}`))
}

type blobReader struct {
	stream, buffer js.Value
	rest           js.Value // what is left of the last piece
	left           int
	err            error
}

func (r *blobReader) Read(b []byte) (int, error) {
	for r.left == 0 && r.err == nil {
		switch result, ok := await(r.stream.Call("read", r.buffer)); {
		case !ok:
			r.err = errors.New("the browser cannot read the file, which may have changed")
		case result.Get("done").Bool():
			r.err = io.EOF
		default:
			r.rest = result.Get("value")
			r.buffer, r.left = js.Global().Get("Uint8Array").New(r.rest.Get("buffer")), r.rest.Length()
		}
	}
	if r.left == 0 {
		return 0, r.err
	}
	n := js.CopyBytesToGo(b, r.rest)
	r.rest, r.left = r.rest.Call("subarray", n), r.left-n
	return n, nil
}

func await(promise js.Value) (result js.Value, ok bool) {
	settled := make(chan bool, 1)
	settle := func(outcome bool) js.Func {
		return js.FuncOf(func(_ js.Value, args []js.Value) any {
			result = args[0]
			settled <- outcome
			return nil
		})
	}
	resolve, reject := settle(true), settle(false)
	defer resolve.Release()
	defer reject.Release()
	promise.Call("then", resolve, reject)
	ok = <-settled
	return result, ok
}
