package storing

import (
	"cmp"
	"context"
	"io"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// PutAll stores files in few transactions, and returns a result for each.
func (o Owner) PutAll(ctx context.Context, files []File, options Options) []Stored {
	b := bulk{o: o, options: options, files: files, results: make([]Stored, len(files)), drafts: make([]*draft, len(files))}
	err := b.run(ctx)
	published := map[ledger.ID]bool{}
	for i := range b.results {
		result := &b.results[i]
		if first, repeats := b.repeats[i]; repeats {
			*result = b.results[first]
			result.Existing = result.Err == nil
		} else if result.ID == (ledger.ID{}) {
			result.Err = cmp.Or(result.Err, err)
		} else if !result.Existing {
			published[result.ID] = true
		}
	}
	o.abandon(ctx, b.drafts...)
	o.Linker.LinkNew(ctx, options.Pool, published)
	return b.results
}

// A bulk is one call of PutAll. Its slices are indexed by file.
type bulk struct {
	o       Owner
	options Options
	files   []File
	results []Stored
	drafts  []*draft // encrypted

	pool    ledger.Pool
	earlier *twinFinder // nil if files are to be stored again
	metered func(io.Reader) io.Reader
	target  atomic.Pointer[target] // the latest known
	failure atomic.Pointer[error]  // that of the first batch that was sent in vain

	preparing sync.Mutex
	batches   [][]int // those that no worker has taken yet
	first     map[fingerprint]int
	repeats   map[int]int // files that equal an earlier one
}

func (b *bulk) run(ctx context.Context) error {
	var size int64
	if b.batches, size = b.plan(); len(b.batches) == 0 {
		return nil
	}
	to, err := b.o.aim(ctx, b.options.Pool)
	if err != nil {
		return err
	}
	b.target.Store(to)
	linksAsItGoes := len(b.batches) > 1 && !b.o.Linker.KeeperRuns(ctx)
	b.pool, b.first, b.repeats = to.Pool, map[fingerprint]int{}, map[int]int{}
	if !b.options.Again {
		if b.earlier, err = b.o.findTwins(ctx, b.files, b.options); err != nil {
			return err
		}
	}
	b.metered = progress.Meter(ctx, "encrypting", size)
	// Each worker takes a batch through all stages. While two are being committed,
	// the next is encrypted and signed, and an earlier one is linked.
	preparing, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	_ = parallel.Limit(owned.MaxInFlight+2, len(b.batches), func(int) error {
		s, last, err := b.prepareNext(preparing)
		if s != nil {
			err = b.ship(ctx, s)
		}
		if err != nil {
			stop(err)
		} else if s != nil && !last && linksAsItGoes && len(s.drafts) > 0 {
			b.o.Linker.Batch(ctx, b.options.Pool, s.drafts[0].record.ID)
		}
		return err
	})
	return cmp.Or(ctx.Err(), context.Cause(preparing))
}

// prepareNext encrypts and signs the first batch that no worker has taken yet.
func (b *bulk) prepareNext(ctx context.Context) (s *shipment, last bool, err error) {
	b.preparing.Lock()
	defer b.preparing.Unlock()
	if err := ctx.Err(); err != nil {
		return nil, false, err
	}
	if !b.options.Inline {
		if err := b.o.Ciphertexts.RequireMounted(ctx); err != nil {
			return nil, false, err
		}
	}
	files := b.batches[0]
	b.batches = b.batches[1:]
	sessions := crypto.NewSessionsFor(lists.Map(files, func(i int) crypto.Shape { return crypto.ShapeOf(b.files[i].Size, b.pool.Shards, b.pool.MinWidth) }))
	err = b.o.Ciphertexts.Together(len(files), func(blobs ciphertexts.Writer) error {
		return parallel.Limit(blobsAtOnce(), len(files), func(at int) error {
			return b.encrypt(ctx, blobs, files[at], sessions[at])
		})
	})
	if err == nil {
		s, err = b.pack(ctx, files, len(b.files)-1-files[len(files)-1])
	}
	return s, len(b.batches) == 0, err
}

// blobsAtOnce is more than the cores, since each small blob waits for the disk.
func blobsAtOnce() int { return min(8, 4*runtime.GOMAXPROCS(0)) }

// plan cuts the valid files into transactions. A batch also ends after some
// hundred megabytes, so that an interruption loses little work.
func (b *bulk) plan() (batches [][]int, total int64) {
	const maxBatchBytes = 256 << 20
	var sent, size int64
	for i, file := range b.files {
		if b.results[i].Err = Check(file, b.options.Inline); b.results[i].Err != nil {
			continue
		}
		cost := int64(file.note().MostSealed())
		if b.options.Inline {
			cost += file.Size
		}
		if last := len(batches) - 1; last < 0 || len(batches[last]) == wire.MaxPublish || sent+cost > wire.MaxPublishSize || size >= maxBatchBytes {
			batches, sent, size = append(batches, nil), 0, 0
		}
		batches[len(batches)-1] = append(batches[len(batches)-1], i)
		sent, size, total = sent+cost, size+file.Size, total+file.Size
	}
	return batches, total
}

// encrypt returns only the errors that would befall every other file too.
func (b *bulk) encrypt(ctx context.Context, blobs ciphertexts.Writer, i int, session *crypto.Session) error {
	file, result := b.files[i], &b.results[i]
	if result.ID, result.Err = b.earlier.findFile(ctx, file); result.Err == nil {
		if result.Existing = result.ID != (ledger.ID{}); result.Existing {
			return nil
		}
		var d *draft
		if d, result.Err = encrypt(ctx, blobs, session, file, &b.pool, b.options.Inline, b.metered); result.Err == nil {
			b.drafts[i] = d
		}
	}
	if ledger.CodeOf(result.Err) == ledger.ErrUnavailable {
		return result.Err
	}
	if ctx.Err() != nil {
		result.Err = nil // the cause is reported for all that are left
	}
	return ctx.Err()
}
