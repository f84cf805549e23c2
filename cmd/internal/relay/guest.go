package relay

import (
	"sync"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	maxAtOnce = 32
	// leastCharge is what a small blob takes of a disk, and a small transaction of a block.
	leastCharge = 4 << 10
	// overdraft lets a full invitation still share, revoke and erase.
	overdraft = 50_000_000
)

// A guest is an invitation in use, and keeps it to its limits.
type guest struct {
	Invitation // as it was first read
	folder     Folder

	mu      sync.Mutex
	calls   float64 // left; it refills to one minute's worth
	counted time.Time
	running int
	stored  int64                // with what is on its way
	lost    int                  // races, since it last asked for the right of way
	rested  map[string]time.Time // when it may next make a call that others feel
}

func newGuest(invitation Invitation, folder Folder) *guest {
	return &guest{Invitation: invitation, folder: folder, calls: float64(invitation.PerMinute), counted: time.Now(), stored: invitation.Stored, rested: map[string]time.Time{}}
}

// enter counts a request, which must then leave. An upload could not be sent again after a wait, so it may go into debt.
func (g *guest) enter(upload bool) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	now, rate := time.Now(), float64(g.PerMinute)
	g.calls, g.counted = min(rate, g.calls+now.Sub(g.counted).Minutes()*rate), now
	switch {
	case g.calls < 1 && (!upload || g.calls < -maxAtOnce):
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

// uncount is for an upload that was stored, which its bytes limit.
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
func (g *guest) charge(bytes, beyond int64) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if bytes > 0 && g.stored+bytes > g.MaxBytes+beyond {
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

// rests are for the calls that other people feel: the first holds up other organisations, and the second ends a whole pool's epoch.
var rests = map[string]time.Duration{askWay: 10 * time.Minute, "CommitRevocation": time.Hour}

// ration allows such a call once in its rest. The right of way must also have been earned, by losing races.
func (g *guest) ration(function string) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	rest, rationed := rests[function]
	switch {
	case !rationed:
		return nil
	case function == askWay && g.lost < 4:
		return notForOwners(function)
	case time.Now().Before(g.rested[function]):
		return ledger.ErrLimit.Errorf("an invitation may call %s once in %v", function, rest)
	case function == askWay:
		g.lost = 0
	}
	g.rested[function] = time.Now().Add(rest)
	return nil
}

func (g *guest) unration(function string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.rested, function)
}
