package bridge

import (
	"sync"
	"time"
)

// A tide tells a flood: messages come faster than they could be delivered one by one. A patient's results then wait for each other, to share a transaction.
type tide struct {
	mu     sync.Mutex
	latest [8]time.Time // the oldest first
}

func (t *tide) note() {
	t.mu.Lock()
	defer t.mu.Unlock()
	copy(t.latest[:], t.latest[1:])
	t.latest[len(t.latest)-1] = time.Now()
}

func (t *tide) isFlood() bool {
	const span, lull = time.Second, 250 * time.Millisecond
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Since(t.latest[0]) < span && time.Since(t.latest[len(t.latest)-1]) < lull
}
