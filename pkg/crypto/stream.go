package crypto

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
)

// A file streams through this much memory, whatever its size.
const (
	chunkSize      = 512 << 10
	chunksInFlight = 8
)

// A stage sees every chunk in order, and may change it in place.
type stage func(chunk []byte) error

func writeTo(w io.Writer) stage {
	return func(chunk []byte) error {
		_, err := w.Write(chunk)
		return err
	}
}

// stream passes exactly size bytes of src through the stages, each on its own
// goroutine, so that reading, hashing, masking and writing overlap.
func stream(ctx context.Context, src io.Reader, size int64, stages ...stage) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	first, free := make(chan []byte, chunksInFlight), make(chan []byte, chunksInFlight)
	var running sync.WaitGroup
	next := first
	for i, process := range stages {
		in, out := next, free
		if i < len(stages)-1 {
			out = make(chan []byte, chunksInFlight)
		}
		next = out
		running.Go(func() {
			defer close(out)
			for chunk := range in {
				if ctx.Err() == nil {
					if err := process(chunk); err != nil {
						fail(err)
					}
				}
				out <- chunk
			}
		})
	}

	for sent := int64(0); sent < size && ctx.Err() == nil; sent += chunkSize {
		var chunk []byte
		if sent < chunksInFlight*chunkSize {
			chunk = make([]byte, min(chunkSize, size-sent))
		} else {
			chunk = (<-free)[:min(chunkSize, size-sent)]
		}
		if n, err := io.ReadFull(src, chunk); errors.Is(err, io.EOF) || err == io.ErrUnexpectedEOF { // a wrapped one is the source's own failure
			fail(fmt.Errorf("%w: it ends after %d of %d bytes", ErrWrongLength, sent+int64(n), size))
		} else if err != nil {
			fail(err)
		}
		first <- chunk
	}
	close(first)
	running.Wait()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return expectEnd(src, size)
}

func expectEnd(src io.Reader, size int64) error {
	switch _, err := io.ReadFull(src, make([]byte, 1)); {
	case err == nil:
		return fmt.Errorf("%w: it goes on after %d bytes", ErrWrongLength, size)
	case errors.Is(err, io.EOF):
		return nil
	default:
		return err
	}
}
