package relay

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"io"
	"net/http"
	"net/mail"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Mailer sends the relay's two messages, which name nothing but the site.
type Mailer interface {
	SendCode(ctx context.Context, address, code string) error
	SendNotice(ctx context.Context, address string) error
}

const (
	maxWatched   = 64
	codesPerHour = 3 // for each invitation, or the relay would send anyone any amount of mail
	codeLength   = 8
	// quietFor lets a clinician open twenty records for one notice.
	quietFor = 10 * time.Minute
)

type noticeForm struct {
	client.Watchlist
	Address string `json:"address,omitempty"` // to send a code to
	Code    string `json:"code,omitempty"`
	Forget  bool   `json:"forget,omitempty"`
}

type noticeState struct {
	Address   string `json:"address"`
	Confirmed bool   `json:"confirmed"`
	Unwatched int    `json:"unwatched"` // of the form's passes: their tickets are not issued yet, or are too many
}

func hashOfCode(code string) ledger.Hash {
	return sha256.Sum256([]byte(strings.NewReplacer("0", "O", "1", "I", "8", "B").Replace(text.Squeeze(code))))
}

// notices adds to the tickets that an address watches, and sets, confirms or forgets that address.
func (s *Server) notices(w http.ResponseWriter, r *http.Request, g *guest) error {
	var form noticeForm
	if json.NewDecoder(io.LimitReader(serving.SteadyBody(w, r), 64<<10)).Decode(&form) != nil || form.Watcher == (ledger.Hash{}) || len(form.Passes) > maxWatched {
		return ledger.ErrInvalid.Errorf("the form is malformed, or has over %d tickets", maxWatched)
	}
	if s.Mail == nil {
		return ledger.ErrInvalid.Errorf("this site sends no mail")
	}
	id, code := watcherID(form.Watcher), rand.Text()[:codeLength]
	if form.Address != "" {
		if err := s.sendCode(r.Context(), g, form.Address, code); err != nil {
			return err
		}
	}
	now, err := s.watchers.change(id, func(w *watcher) error {
		switch {
		case form.Forget:
			w.Address = ""
		case form.Address != "":
			w.Address, w.Confirmed, w.CodeHash = form.Address, false, hashOfCode(code)
		case form.Code != "" && hashOfCode(form.Code) != w.CodeHash:
			return ledger.ErrInvalid.Errorf("that is not the code from the latest mail")
		case form.Code != "":
			w.Confirmed = true
		}
		return nil
	})
	state := noticeState{Address: now.Address, Confirmed: now.Confirmed}
	if err == nil && now.Address != "" {
		state.Unwatched, err = s.watch(r.Context(), id, now, form.Passes)
	}
	return replyJSON(w, state, err)
}

func (s *Server) sendCode(ctx context.Context, g *guest, address, code string) error {
	if parsed, err := mail.ParseAddress(address); err != nil || parsed.Address != address || len(address) > 254 {
		return ledger.ErrInvalid.Errorf("that is not a mail address such as name@example.org")
	}
	g.mu.Lock()
	g.mailed = slices.DeleteFunc(g.mailed, func(sent time.Time) bool { return time.Since(sent) > time.Hour })
	isAllowed := len(g.mailed) < codesPerHour
	if isAllowed {
		g.mailed = append(g.mailed, time.Now())
	}
	g.mu.Unlock()
	if !isAllowed {
		return ledger.ErrLimit.Errorf("an invitation can have %d codes sent in an hour", codesPerHour)
	}
	if err := s.Mail.SendCode(ctx, address, code); err != nil {
		s.Log.Warn("cannot send mail", "error", err)
		return ledger.ErrInvalid.Errorf("this site could not send mail to that address")
	}
	return nil
}

// watch takes only the owner's own passes. It starts from what each ticket has had so far, which the owner's page has just shown.
func (s *Server) watch(ctx context.Context, id string, now watcher, passes []wire.Pass) (unwatched int, _ error) {
	for _, pass := range passes {
		isIt := func(t watched) bool { return t.Pass.Record == pass.Record }
		if slices.ContainsFunc(now.Tickets, isIt) {
			continue
		}
		ticket, fate, err := s.lookAt(ctx, pass)
		if err != nil {
			return 0, err
		}
		now, err = s.watchers.change(id, func(w *watcher) error {
			if fate == running && len(w.Tickets) < maxWatched && !slices.ContainsFunc(w.Tickets, isIt) {
				w.Tickets = append(w.Tickets, ticket)
			}
			return nil
		})
		if err != nil {
			return 0, err
		}
		if !slices.ContainsFunc(now.Tickets, isIt) {
			unwatched++
		}
	}
	return unwatched, nil
}

type ticketFate int

const (
	unseen ticketFate = iota // as by a peer that lags
	running
	runOut
	erased
)

func (s *Server) lookAt(ctx context.Context, pass wire.Pass) (now watched, _ ticketFate, _ error) {
	views, err := query(ctx, s, functions.GetViews.Call([]wire.Pass{pass}))
	switch {
	case ledger.CodeOf(err) == ledger.ErrNotFound || (err == nil && len(views) != 1):
		return now, unseen, nil
	case err != nil:
		return now, unseen, err
	case views[0].Tombstone != nil:
		return now, erased, nil
	}
	for _, row := range views[0].Parties {
		if row.Issued != nil && time.Now().Before(row.Issued.Until) {
			return watched{pass, row.Recovery.Serial, row.Claimed}, running, nil
		} else if row.Issued != nil {
			return now, runOut, nil
		}
	}
	return now, unseen, nil
}

// SendNotices follows the ledger until ctx ends, and mails a confirmed address when a recovery is asked for or a watched ticket is claimed.
// A notice that cannot be sent is tried again, after a restart too.
func (s *Server) SendNotices(ctx context.Context) {
	for height, wait := uint64(0), time.Duration(0); s.Mail != nil; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		var err error
		if height, err = s.noticesSince(ctx, height); err == nil {
			wait = 2 * time.Second
		} else if ctx.Err() == nil {
			wait = min(max(2*wait, 2*time.Second), time.Minute)
			s.Log.Warn("cannot send a notice, or look for one; retrying", "error", withoutIDs(err))
		}
	}
}

// noticesSince returns the height to go on from. From 0, or once that is too long ago, it looks at every ticket.
func (s *Server) noticesSince(ctx context.Context, height uint64) (uint64, error) {
	writes, errWrites := wire.WritesOf(ctx, s.Backend.Ledger, height)
	all, err := s.watchers.all()
	if err = cmp.Or(errWrites, err); err != nil {
		return height, err
	}
	written, anyKey := writes.Set(), writes.Unknown || height == 0 || writes.Height < height
	for id, w := range all {
		for _, ticket := range w.Tickets {
			if w.Confirmed && (anyKey || written[wire.MarkOf(wire.ConsentPrefix+ticket.Pass.Record.String())]) {
				err = cmp.Or(err, s.notify(ctx, id, w.Address, ticket))
			}
		}
	}
	if err != nil {
		return height, err
	}
	return writes.Height, nil
}

func (s *Server) notify(ctx context.Context, id, address string, told watched) error {
	now, fate, err := s.lookAt(ctx, told.Pass)
	isNews := fate == running && (now.Requests != told.Requests || now.Claimed.Sub(told.Claimed) > quietFor)
	if err != nil || fate == unseen || (fate == running && !isNews) {
		return err
	}
	if isNews || (fate == erased && told.Requests > 0) { // whoever has recovered the key can end the ticket, and its trace
		if err := s.Mail.SendNotice(ctx, address); err != nil {
			return err
		}
	}
	_, err = s.watchers.change(id, func(w *watcher) error {
		w.Tickets = slices.DeleteFunc(w.Tickets, func(t watched) bool { return t.Pass.Record == told.Pass.Record })
		if fate == running {
			w.Tickets = append(w.Tickets, now)
		}
		return nil
	})
	return err
}
