package bridge

import (
	"context"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/internal/spool"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	cacheLife  = 10 * time.Minute
	maxFetched = 256 // each is an open file
)

// A cache lets one claim serve many requests. Its files have no names, and keys that are only in memory.
// It takes a filed, so access is checked anew for each request.
type cache struct {
	provider *client.Provider
	limit    int64
	claims   metrics.Claims

	mu      sync.Mutex
	bytes   int64
	fetched map[ledger.ID]*fetched
}

type fetched struct {
	id      ledger.ID
	size    int64
	began   time.Time
	users   int
	dropped bool

	ready     chan struct{}
	err       error
	content   *spool.Spool
	instances func() ([]stored, error) // of a study
}

func newCache(provider *client.Provider, limit int64, claims metrics.Claims) *cache {
	return &cache{provider: provider, limit: limit, claims: claims, fetched: map[ledger.ID]*fetched{}}
}

// open returns a record's content, which lasts until ctx ends.
func (c *cache) open(ctx context.Context, record filed) (*fetched, error) {
	f, err := c.enter(ctx, record)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { c.change(f, func() { f.users-- }) })
	select {
	case <-f.ready:
		return f, f.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *cache) enter(ctx context.Context, record filed) (*fetched, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if f := c.fetched[record.ID]; f != nil {
		f.users++
		return f, nil
	}
	if record.Size > c.limit {
		return nil, &refusal{status: http.StatusInsufficientStorage, cause: "the record is larger than the bridge's --cache-megabytes"}
	}
	for c.bytes+record.Size > c.limit || len(c.fetched) >= maxFetched {
		var oldest *fetched
		for _, f := range c.fetched {
			if f.users == 0 && (oldest == nil || f.began.Before(oldest.began)) {
				oldest = f
			}
		}
		if oldest == nil {
			return nil, unavailable("the bridge's cache is full of records that are being read")
		}
		oldest.dropped = true
		c.tidy(oldest)
	}
	f := &fetched{id: record.ID, size: record.Size, began: time.Now(), users: 2, ready: make(chan struct{})} // the second fetches it
	c.fetched[f.id], c.bytes = f, c.bytes+f.size
	go c.fetch(context.WithoutCancel(ctx), f)
	return f, nil
}

// fetch outlasts its request, since the patient has seen the claim and the caller will try again.
func (c *cache) fetch(ctx context.Context, f *fetched) {
	ctx, cancel := context.WithTimeout(ctx, time.Hour)
	defer cancel()
	document, err := c.provider.Open(ctx, f.id)
	c.claims.Claimed(time.Since(f.began), err != nil)
	if err == nil {
		f.content, err = spool.New()
	}
	if err == nil {
		err = document.Copy(ctx, f.content)
	}
	f.err, f.instances = err, sync.OnceValues(func() ([]stored, error) { return instancesIn(f.reader()) })
	close(f.ready)
	c.change(f, func() { f.users, f.dropped = f.users-1, f.dropped || err != nil })
	time.AfterFunc(cacheLife, func() { c.change(f, func() { f.dropped = true }) })
}

func (f *fetched) reader() *io.SectionReader { return io.NewSectionReader(f.content, 0, f.size) }

func (c *cache) change(f *fetched, change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change()
	c.tidy(f)
}

func (c *cache) tidy(f *fetched) {
	if f.dropped && c.fetched[f.id] == f {
		delete(c.fetched, f.id)
	}
	if f.dropped && f.users == 0 {
		if f.content != nil {
			f.content.Discard()
		}
		c.bytes -= f.size
		f.size, f.content = 0, nil
	}
}

func (c *cache) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, f := range c.fetched {
		f.dropped = true
		c.tidy(f)
	}
}
