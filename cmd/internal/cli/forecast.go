package cli

import (
	"bytes"
	"context"
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// manyPads take some seconds on any processor.
const manyPads = 20_000

// forecast says how long files will take if their pads are what will take the time, and what is faster.
func (a *app) forecast(ctx context.Context, c *client.Client, files []client.File, poolName string) {
	var size int64
	for _, file := range files {
		size += file.Size
	}
	if len(files) < 2 || size < manyPads*crypto.MinWidth {
		return
	}
	pool, err := c.Pool(ctx, poolName)
	if err != nil { // put will say why
		return
	}
	pads := 0
	for _, file := range files {
		pads += crypto.ShapeOf(file.Size, pool.Shards, pool.MinWidth).Pads()
	}
	if pads < manyPads || pads < 2*pool.Shards || pads < 8*len(files) {
		return
	}
	a.notef("%s need %d pads in the pool %s, which takes about %s here, less for files stored before.",
		count(len(files), "file"), pads, pool.Name, span(max(time.Second, time.Duration(pads)*timeOfPad(ctx))))
	a.notef("A folder stored with --bundle needs at most %d. A pool with wider pads is faster too: see \"maskledger pool ls\".", pool.Shards)
}

// timeOfPad encrypts two samples. The first works out the constants that put then uses too.
func timeOfPad(ctx context.Context) (each time.Duration) {
	pads := min(1024, 64*runtime.GOMAXPROCS(0))
	shape := crypto.Shape{Size: int64(pads) * crypto.MinWidth, Width: crypto.MinWidth}
	const manyFiles = 16 // so that it takes the same way as a bulk put
	for _, session := range crypto.NewSessionsFor(slices.Repeat([]crypto.Shape{shape}, manyFiles))[:2] {
		start := time.Now()
		_, _ = session.Encrypt(ctx, io.Discard, bytes.NewReader(make([]byte, shape.Size)), shape) // it fails only if ctx ends
		each = time.Since(start) / time.Duration(pads)
	}
	return each
}
