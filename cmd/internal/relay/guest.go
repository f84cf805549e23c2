package relay

import (
	"io"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const maxAtOnce = 32

// A guest is an invitation or a ticket in use, and keeps it to its limits.
type guest struct {
	Invitation         // as it was first read
	holder     *holder // nil for an invitation
	folder     Folder
	room       *quota
	calls      *rate.Limiter // it refills to one minute's worth

	mu      sync.Mutex
	running int
	lost    int                  // races, since it last asked for the right of way
	mailed  []time.Time          // when it last had confirmations sent
	rested  map[string]time.Time // when it may next make a call that others feel
}

func newGuest(invitation Invitation, folder Folder) *guest {
	save := func(stored int64) error { return folder.saveStored(invitation.ID, stored) }
	return &guest{
		Invitation: invitation, folder: folder, rested: map[string]time.Time{},
		room:  &quota{limit: invitation.MaxBytes, save: save, stored: invitation.Stored, uploads: map[ledger.Hash]upload{}},
		calls: rate.NewLimiter(rate.Limit(invitation.PerMinute)/60, invitation.PerMinute),
	}
}

// enter counts a request, which must then leave. An upload is limited by its bytes, and counts only once it has
// failed. It could not be sent again after a wait, so it is let in until the rate is well in debt.
func (g *guest) enter(upload bool) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.running == maxAtOnce {
		return ledger.ErrUnavailable.Errorf("a link allows %d requests at once", maxAtOnce)
	}
	allowed := g.calls.Tokens() >= -maxAtOnce
	if !upload {
		allowed = g.calls.Allow()
	}
	if !allowed {
		return ledger.ErrUnavailable.Errorf("this link allows %d requests a minute: wait a little", g.PerMinute)
	}
	g.running++
	return nil
}

func (g *guest) leave() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running--
}

// stillInvited is for a transfer under way, which a withdrawal or the invitation's end must stop too.
func (g *guest) stillInvited() error {
	if g.holder != nil { // who has claimed the key already
		return nil
	}
	_, err := g.folder.findHashed(g.TokenHash)
	if ledger.CodeOf(err) == ledger.ErrForbidden {
		return wire.Uninvited{Refusal: err}
	} else if err != nil {
		return ledger.ErrUnavailable.Errorf("%w", err)
	}
	return nil
}

// whileInvited returns a reader that fails soon after the invitation has ended.
func (g *guest) whileInvited(source io.Reader) io.Reader {
	now := rate.Sometimes{Interval: time.Second, Every: 256}
	return serving.ReaderFunc(func(b []byte) (n int, err error) {
		now.Do(func() { err = g.stillInvited() })
		if err != nil {
			return 0, err
		}
		return source.Read(b)
	})
}

func (g *guest) loseRace() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.lost++
}

// rests are for the calls that other people feel: the first holds up other organisations, and the second ends a whole pool's epoch.
var rests = map[string]time.Duration{functions.AskWay.Name: 10 * time.Minute, functions.CommitRevocation.Name: time.Hour}

// ration allows such a call once in its rest. The right of way must also have been earned, by losing races.
func (g *guest) ration(function string) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	rest, rationed := rests[function]
	switch {
	case !rationed:
		return nil
	case function == functions.AskWay.Name && g.lost < wire.LossesForWay:
		return notForOwners(function)
	case time.Now().Before(g.rested[function]):
		return ledger.ErrLimit.Errorf("an invitation may call %s once in %v", function, rest)
	case function == functions.AskWay.Name:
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
