// Package progress is how long work is watched and stopped. It touches neither ledger nor keys.
package progress

import (
	"context"
	"io"
	"log/slog"
	"sync/atomic"
)

type key struct{}

// A Listener is told how far a stage has come. Total is 0 if unknown.
type Listener func(stage string, done, total int64)

// With returns a context whose reports go to listen.
func With(ctx context.Context, listen Listener) context.Context {
	return context.WithValue(ctx, key{}, listen)
}

// Report tells the context's listener, if it has one.
func Report[N int | int64 | uint64](ctx context.Context, stage string, done, total N) {
	if listen, ok := ctx.Value(key{}).(Listener); ok {
		listen(stage, int64(done), int64(total))
	}
}

// Meter returns a wrapper for readers that together make up one stage.
func Meter(ctx context.Context, stage string, total int64) func(io.Reader) io.Reader {
	var done atomic.Int64
	count := writerFunc(func(b []byte) (int, error) {
		Report(ctx, stage, done.Add(int64(len(b))), total)
		return len(b), nil
	})
	return func(source io.Reader) io.Reader { return io.TeeReader(source, count) }
}

// Cancellable returns a writer that fails once ctx has ended.
func Cancellable(ctx context.Context, w io.Writer) io.Writer {
	return writerFunc(func(b []byte) (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		return w.Write(b)
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

// Logger returns log, or one that discards for nil.
func Logger(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}
