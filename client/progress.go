package client

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/progress"
)

// Progress is how far one stage of a long call has come. Total is 0 if unknown.
type Progress struct {
	Stage       string
	Done, Total int64
}

// WithProgress returns a context under which long calls report their progress.
// report must be quick, and safe for concurrent use.
func WithProgress(ctx context.Context, report func(Progress)) context.Context {
	return progress.With(ctx, func(stage string, done, total int64) { report(Progress{stage, done, total}) })
}
