package relay

import (
	"sync"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	maxAtOnce = 32
	// leastCharge is what a small blob takes of a disk.
	leastCharge = 4 << 10
)

// A guest is an invitation in use, and keeps it to its limits.
type guest struct {
	Invitation // as it was first read
	folder     Folder

	mu      sync.Mutex
	calls   float64 // left; it refills to one minute's worth
	counted time.Time
	running int
	stored  int64 // with what is on its way
	lost    int   // races, since it last asked for the right of way
}

func newGuest(invitation Invitation, folder Folder) *guest {
	return &guest{Invitation: invitation, folder: folder, calls: float64(invitation.PerMinute), counted: time.Now(), stored: invitation.Stored}
}

// enter counts a request, which must then leave.
func (g *guest) enter() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	now, rate := time.Now(), float64(g.PerMinute)
	g.calls, g.counted = min(rate, g.calls+now.Sub(g.counted).Minutes()*rate), now
	switch {
	case g.calls < 1:
		return ledger.ErrUnavailable.Errorf("this invitation allows %d requests a minute: wait a little", g.PerMinute)
	case g.running == maxAtOnce:
		return ledger.ErrUnavailable.Errorf("an invitation allows %d requests at once", maxAtOnce)
	}
	g.calls--
	g.running++
	return nil
}

func (g *guest) leave() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running--
}

// uncount is for an upload that was stored. Its bytes limit it, and it could not be sent again after a wait.
func (g *guest) uncount() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.calls++
}

func (g *guest) bytesLeft() int64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	return max(0, g.MaxBytes-g.stored)
}

func (g *guest) errFull() error {
	return ledger.ErrLimit.Errorf("this invitation may store %d bytes in all, which leaves no room for this: ask the hospital for a new one", g.MaxBytes)
}

// charge takes bytes before they are stored, or gives them back if negative.
func (g *guest) charge(bytes int64) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if bytes > 0 && g.stored+bytes > g.MaxBytes {
		return g.errFull()
	}
	g.stored += bytes
	return nil
}

func (g *guest) save() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.folder.saveStored(g.ID, g.stored)
}

func (g *guest) loseRace() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.lost++
}

// deservesWay is true once for every few races that were lost. The right of way is the whole organisation's.
func (g *guest) deservesWay() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.lost < 4 {
		return false
	}
	g.lost = 0
	return true
}
