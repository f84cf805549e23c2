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
	return len(b), nil
}

func (s *Spool) flush() {
	s.parts.Call("push", js.Global().Get("Blob").New(js.Global().Get("Array").Call("of", s.buffer.Call("subarray", 0, s.waiting))))
	s.waiting = 0
}

// Blob returns what was written.
func (s *Spool) Blob() js.Value {
	s.flush()
	return js.Global().Get("Blob").New(s.parts)
}

// Reader reads what was written, from the start.
func (s *Spool) Reader() io.Reader { return ReaderOf(s.Blob()) }

// Discard lets the browser free the spool.
func (s *Spool) Discard() { s.parts.Set("length", 0) }

// ReaderOf reads a Blob or a File, in slices: WebKit's Blob.stream takes all of it into the tab.
func ReaderOf(blob js.Value) io.Reader { return &blobReader{blob: blob} }

type blobReader struct {
	blob   js.Value
	offset float64
	pieces Pieces
}

func (r *blobReader) Read(b []byte) (int, error) {
	return r.pieces.Read(b, func() js.Value {
		if r.offset >= r.blob.Get("size").Float() {
			return js.Global().Get("Promise").Call("resolve", js.Null())
		}
		r.offset += piece
		return r.blob.Call("slice", r.offset-piece, r.offset).Call("arrayBuffer")
	})
}

// Pieces reads bytes that the browser gives one piece at a time.
type Pieces struct {
	rest js.Value // what is left of the last piece
	left int
	err  error
}

// Read calls next for a promise of an ArrayBuffer that is its own, or of null at the end.
func (p *Pieces) Read(b []byte, next func() js.Value) (int, error) {
	for p.left == 0 && p.err == nil {
		switch buffer, err := Await(next()); {
		case err != nil:
			p.err = errors.New("the browser could not read on: the connection broke, or the file has changed")
		case buffer.IsNull():
			p.err = io.EOF
		default:
			p.rest = js.Global().Get("Uint8Array").New(buffer)
			p.left = p.rest.Length()
		}
	}
	if p.left == 0 {
		return 0, p.err
	}
	n := js.CopyBytesToGo(b, p.rest)
	p.rest, p.left = p.rest.Call("subarray", n), p.left-n
	if buffer := p.rest.Get("buffer"); p.left == 0 && buffer.Get("transfer").Truthy() {
		buffer.Call("transfer", 0) // or a whole file piles up before the collector runs
	}
	return n, nil
}

// Await returns what a promise resolves to. It must not be called from the browser's own callback.
func Await(promise js.Value) (result js.Value, err error) {
	settled := make(chan error, 1)
	settle := func(outcome error) js.Func {
		return js.FuncOf(func(_ js.Value, args []js.Value) any {
			result = args[0]
			settled <- outcome
			return nil
		})
	}
	resolve, reject := settle(nil), settle(errors.New("the browser refused"))
	defer resolve.Release()
	defer reject.Release()
	promise.Call("then", resolve, reject)
	err = <-settled
	return result, err
}
