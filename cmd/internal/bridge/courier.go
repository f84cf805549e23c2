package bridge

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	patientsAtOnce = 40
	leastWave      = 15 // rounds that start together share their queries
	longestRest    = time.Minute

	fullLoad, longestHold = 56, 20 * time.Second // in a flood
)

// A held is an item in the queue.
type held struct {
	queue.Item
	queue.Status
}

// A courier delivers each patient's items in their order, and several patients' at once.
type courier struct {
	*Bridge
	tide tide

	mu      sync.Mutex
	waiting map[string][]held // by number
	refused map[string]string // the number, by ID
	busy    map[string]bool   // by number, as are the rests
	rests   map[string]rest
	uploads map[*upload]map[string]bool // the studies of each request that is under way
}

type rest struct {
	until  time.Time
	length time.Duration
}

func newCourier(b *Bridge) (*courier, error) {
	c := &courier{Bridge: b, waiting: map[string][]held{}, refused: map[string]string{}, busy: map[string]bool{}, rests: map[string]rest{}, uploads: map[*upload]map[string]bool{}}
	ids, err := b.queue.IDs()
	listed := map[string]bool{}
	for _, id := range slices.Backward(ids) { // a study's list is younger than its members
		if listed[id] {
			continue
		}
		h, err := load(c.queue, id)
		if err != nil {
			return nil, err
		}
		maps.Copy(listed, lists.Set(h.Members))
		c.add(h.Item, h.Status)
	}
	return c, err
}

func load(q *queue.Queue, id string) (h held, err error) {
	if h.Item, err = q.Item(id); err == nil {
		h.Status, err = q.Status(id)
	}
	return h, err
}

func (c *courier) add(item queue.Item, status queue.Status) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if delete(c.refused, item.ID); status.Refused {
		c.refused[item.ID] = item.Number
		return
	}
	list := c.waiting[item.Number]
	at, _ := slices.BinarySearchFunc(list, item.ID, func(h held, id string) int { return strings.Compare(h.ID, id) })
	c.waiting[item.Number] = slices.Insert(list, at, held{item, status})
}

func (c *courier) refusals() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.refused)
}

func (c *courier) refusedFor(number string) (ids []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id, of := range c.refused {
		if of == number {
			ids = append(ids, id)
		}
	}
	return ids
}

// forget takes items of one number off the waiting list.
func (c *courier) forget(number string, ids ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	gone := lists.Set(ids)
	if c.waiting[number] = slices.DeleteFunc(c.waiting[number], func(h held) bool { return gone[h.ID] }); len(c.waiting[number]) == 0 {
		delete(c.waiting, number)
	}
}

// settle removes an item that was delivered, and otherwise notes why it was not. It returns the error if that may pass.
func (c *courier) settle(h held, err error) error {
	if err == nil {
		c.queue.Remove(h.ID)
		c.forget(h.Number, h.ID)
		c.Metrics.Delivered()
		return nil
	}
	cause := refusalOf(err)
	status := queue.Status{Refused: !cause.passing(), Reason: cause.Error(), Retried: h.Retried, Overruled: h.Overruled}
	if stored, _ := c.queue.Status(h.ID); stored != status && !errors.Is(err, context.Canceled) {
		c.Log.Warn("an item was not delivered", "item", h.ID, "refused", status.Refused, "cause", cause.cause)
		if err := c.queue.SetStatus(h.ID, status); err != nil {
			return err
		}
	}
	if !status.Refused {
		return err
	}
	c.forget(h.Number, h.ID)
	c.add(h.Item, status)
	return nil
}

// rescan finds the refused items that an operator has sent again, or dropped.
func (c *courier) rescan() {
	c.queue.NoticeRemovals()
	c.mu.Lock()
	refused := slices.Sorted(maps.Keys(c.refused))
	c.mu.Unlock()
	for _, id := range refused {
		if status, err := c.queue.Status(id); err != nil || status.Refused {
			continue
		}
		if h, err := load(c.queue, id); err == nil {
			c.add(h.Item, h.Status)
		} else if ledger.CodeOf(err) == ledger.ErrNotFound {
			c.mu.Lock()
			delete(c.refused, id)
			c.mu.Unlock()
		}
	}
}

func (c *courier) run(ctx context.Context, drain time.Duration) {
	working, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	context.AfterFunc(ctx, func() { time.AfterFunc(drain, stop) })
	var workers sync.WaitGroup
	defer workers.Wait()
	var anticipated time.Time
	for nudged := ""; working.Err() == nil; time.Sleep(50 * time.Millisecond) {
		if now := c.queue.Nudged(); now != nudged {
			nudged = now
			c.rescan()
		}
		if c.tide.isFlood() && time.Since(anticipated) >= remembered { // which spares it the lookup of each patient in turn
			anticipated = time.Now()
			workers.Go(func() { c.desks.anticipate(ctx) })
		}
		due, busy := c.takeDue()
		for _, items := range due {
			workers.Go(func() { c.finish(items[0].Number, c.deliver(working, items)) })
		}
		if ctx.Err() != nil && busy == 0 {
			return
		}
	}
}

// takeDue marks as busy the patients who have waited longest, and returns the items of each.
func (c *courier) takeDue() (due [][]held, busy int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	count, oldest := 0, time.Now()
	isFlood := c.tide.isFlood()
	isCrowded := len(c.busy) > patientsAtOnce-leastWave
	byAge := slices.SortedFunc(maps.Values(c.waiting), func(a, b []held) int { return strings.Compare(a[0].ID, b[0].ID) })
	for _, items := range byAge {
		number := items[0].Number
		if count += len(items); items[0].Received.Before(oldest) {
			oldest = items[0].Received
		}
		if isCrowded || len(c.busy) == patientsAtOnce || c.busy[number] || time.Now().Before(c.rests[number].until) {
			continue
		}
		if isFlood && len(items) < fullLoad && time.Since(items[0].Received).Abs() < longestHold {
			continue
		}
		if ready := c.withoutOpenStudies(items); len(ready) > 0 {
			c.busy[number], due = true, append(due, ready)
		}
	}
	c.Metrics.Holding(count, len(c.refused), time.Since(oldest))
	return due, len(c.busy)
}

// keepOpen keeps a study from being bundled until a request that has brought one of its instances has ended.
func (c *courier) keepOpen(u *upload, study string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.uploads[u] == nil {
		c.uploads[u] = map[string]bool{}
	}
	c.uploads[u][study] = true
}

func (c *courier) ended(u *upload) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.uploads, u)
}

// withoutOpenStudies leaves out the instances of each study to which more may still come.
func (c *courier) withoutOpenStudies(items []held) []held {
	open := map[string]bool{}
	for _, studies := range c.uploads {
		maps.Copy(open, studies)
	}
	for _, h := range items {
		if h.HasInstances() && time.Since(h.Received).Abs() < c.QuietTime {
			open[h.Study] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(items), func(h held) bool { return h.HasInstances() && open[h.Study] })
}

func (c *courier) finish(number string, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if delete(c.busy, number); err == nil {
		delete(c.rests, number)
		return
	}
	length := min(longestRest, max(time.Second, 2*c.rests[number].length))
	c.rests[number] = rest{time.Now().Add(length), length}
}
