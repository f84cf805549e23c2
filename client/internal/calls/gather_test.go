package calls

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A crowd's peer answers in capitals, after 100 ms.
type crowd struct {
	Gatherer[string, string]
	callers sync.WaitGroup

	mu       sync.Mutex
	requests []string
	got      map[string]string
}

var errLost = ledger.ErrUnavailable.Errorf("private data matching public hash version is not available")

func (c *crowd) ask(ctx context.Context, items []string) ([]string, error) {
	c.mu.Lock()
	c.requests = append(c.requests, strings.Join(items, "+"))
	c.mu.Unlock()
	delay := 100 * time.Millisecond
	if slices.Contains(items, "stalled") {
		delay = time.Hour
	}
	switch err := Sleep(ctx, delay); {
	case err != nil:
		return nil, err
	case slices.Contains(items, "bad"):
		return nil, errors.New("refused")
	case slices.Contains(items, "lost"):
		return nil, errLost
	case slices.Contains(items, "unsure"):
		return nil, ledger.ErrUnknownOutcome
	case slices.Contains(items, "down"):
		return nil, ledger.ErrUnavailable
	}
	return lists.Map(items, strings.ToUpper), nil
}

// call returns once the caller waits. Four items fill a request.
func (c *crowd) call(ctx context.Context, items ...string) {
	c.callers.Go(func() {
		start := time.Now()
		results, err := c.Do(ctx, items, float64(len(items))/4, c.ask)
		c.mu.Lock()
		defer c.mu.Unlock()
		c.got[items[0]] = fmt.Sprint(results, " ", err, " ", time.Since(start))
	})
	synctest.Wait()
}

func TestGathering(t *testing.T) {
	for name, test := range map[string]struct {
		calls    func(ctx context.Context, c *crowd)
		requests []string
		got      map[string]string
	}{
		"nobody joins what was sent, and each gets its own": {
			func(ctx context.Context, c *crowd) { c.call(ctx, "a"); c.call(ctx, "b", "c"); c.call(ctx, "d") },
			[]string{"a", "b+c+d"},
			map[string]string{"a": "[A] <nil> 100ms", "b": "[B C] <nil> 200ms", "d": "[D] <nil> 200ms"},
		},
		"a request is never too large": {
			func(ctx context.Context, c *crowd) {
				c.call(ctx, "a")
				c.call(ctx, "b", "c", "d")
				c.call(ctx, "e", "f")
			},
			[]string{"a", "b+c+d", "e+f"},
			map[string]string{"b": "[B C D] <nil> 100ms", "e": "[E F] <nil> 200ms"},
		},
		"a bad item fails only its caller": {
			func(ctx context.Context, c *crowd) { c.call(ctx, "a"); c.call(ctx, "bad"); c.call(ctx, "c") },
			[]string{"a", "bad", "bad+c", "c"},
			map[string]string{"bad": "[] refused 300ms", "c": "[C] <nil> 300ms"},
		},
		"an outage is waited for once": {
			func(ctx context.Context, c *crowd) { c.call(ctx, "a"); c.call(ctx, "down"); c.call(ctx, "c") },
			[]string{"a", "down+c"},
			map[string]string{"c": fmt.Sprint("[] ", ledger.ErrUnavailable, " 200ms")},
		},
		"one record's lost private data is no outage": {
			func(ctx context.Context, c *crowd) { c.call(ctx, "a"); c.call(ctx, "lost"); c.call(ctx, "c") },
			[]string{"a", "c", "lost", "lost+c"},
			map[string]string{"lost": fmt.Sprint("[] ", errLost, " 300ms"), "c": "[C] <nil> 300ms"},
		},
		"an outage does not settle an unknown outcome": {
			func(ctx context.Context, c *crowd) { c.call(ctx, "a"); c.call(ctx, "unsure"); c.call(ctx, "down") },
			[]string{"a", "down", "unsure", "unsure+down"},
			map[string]string{"down": fmt.Sprint("[] ", ledger.ErrUnknownOutcome, " 300ms")},
		},
		"a stalled request holds others up for a second": {
			func(ctx context.Context, c *crowd) { c.call(ctx, "stalled"); c.call(ctx, "b") },
			[]string{"b", "stalled"},
			map[string]string{"b": "[B] <nil> 1.1s"},
		},
		"the sender gives up": {
			func(ctx context.Context, c *crowd) {
				short, cancel := context.WithTimeout(ctx, 150*time.Millisecond)
				defer cancel()
				c.call(ctx, "a")
				c.call(short, "b")
				c.call(ctx, "c")
				c.callers.Wait()
			},
			[]string{"a", "b", "b+c", "c"},
			map[string]string{"b": "[] context deadline exceeded 150ms", "c": "[C] <nil> 250ms"},
		},
		"another gives up": {
			func(ctx context.Context, c *crowd) {
				short, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
				defer cancel()
				c.call(ctx, "a")
				c.call(ctx, "b")
				c.call(short, "c")
				c.callers.Wait()
			},
			[]string{"a", "b+c"},
			map[string]string{"b": "[B] <nil> 200ms", "c": "[] context deadline exceeded 50ms"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := &crowd{got: map[string]string{}}
				test.calls(t.Context(), c)
				c.callers.Wait()
				if slices.Sort(c.requests); !slices.Equal(c.requests, test.requests) {
					t.Errorf("sent %q, want %q", c.requests, test.requests)
				}
				for caller, want := range test.got {
					if c.got[caller] != want {
						t.Errorf("%s got %q, want %q", caller, c.got[caller], want)
					}
				}
			})
		})
	}
}
