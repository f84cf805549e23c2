package api

import (
	"context"
	"reflect"
	"sync"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A journal lets any number of tabs follow one Watch, each from where it was.
type journal struct {
	mu      sync.Mutex
	watch   *client.Watch
	entries []*client.Record // nil where a later one replaces it
	latest  map[ledger.ID]int
	moves   int
}

func newJournal(watch *client.Watch) *journal {
	return &journal{watch: watch, latest: map[ledger.ID]int{}}
}

type changes struct {
	Records []*client.Record `json:"records,omitempty"`
	Next    int              `json:"next"` // the "since" of the next call
	More    bool             `json:"more,omitempty"`
	Moves   int              `json:"moves"` // it grows when anything happens on the ledger
}

type changesForm struct {
	Since int `json:"since,string,omitempty"` // none means all
}

func (a *API) changes(ctx context.Context, x *exchange, f changesForm) (changes, error) {
	return x.journal.since(ctx, max(0, f.Since))
}

func (j *journal) since(ctx context.Context, from int) (c changes, err error) {
	const page = 500
	j.mu.Lock()
	defer j.mu.Unlock()
	if from >= len(j.entries) {
		from = len(j.entries)
		if c.More, err = j.advance(ctx); err != nil {
			return c, err
		}
	} else {
		c.More = true
	}
	c.Next, c.Moves = min(from+page, len(j.entries)), j.moves
	for _, record := range j.entries[from:c.Next] {
		if record != nil {
			c.Records = append(c.Records, record)
		}
	}
	return c, nil
}

func (j *journal) advance(ctx context.Context) (more bool, err error) {
	found, err := j.watch.Next(ctx)
	if found.Moved {
		j.moves++
	}
	for _, record := range found.Records {
		if at, known := j.latest[record.ID]; known {
			if reflect.DeepEqual(j.entries[at], &record) {
				continue
			}
			j.entries[at] = nil
		}
		j.latest[record.ID], j.entries = len(j.entries), append(j.entries, &record)
	}
	return found.More, err
}
