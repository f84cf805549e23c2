package client

import (
	"context"
	"io"
	"sync/atomic"
)

// Progress is how far one stage of a long call has come. Total is 0 if unknown.
type Progress struct {
	Stage       string
	Done, Total int64
}

type progressKey struct{}

// WithProgress returns a context under which long calls report their progress.
// report must be quick, and safe for concurrent use.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

func progress[N int | int64 | uint64](ctx context.Context, stage string, done, total N) {
	if report, ok := ctx.Value(progressKey{}).(func(Progress)); ok {
		report(Progress{stage, int64(done), int64(total)})
	}
}

// meter returns a wrapper for readers that together make up one stage.
func meter(ctx context.Context, stage string, total int64) func(io.Reader) io.Reader {
	var done atomic.Int64
	count := writerFunc(func(b []byte) (int, error) {
		progress(ctx, stage, done.Add(int64(len(b))), total)
		return len(b), nil
	})
	return func(source io.Reader) io.Reader { return io.TeeReader(source, count) }
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }
