package relay

import (
	"cmp"
	"context"
	"crypto/subtle"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A live ticket's holder needs no invitation. It can list and claim that ticket's records, and fetch those that it has claimed here.

const (
	holderPerMinute = 600
	holderRecheck   = 10 * time.Second // the chaincode refuses an ended ticket's calls at once, so this is for its blobs
	holderIdle      = time.Hour
)

type holder struct {
	pass wire.TicketPass

	mu      sync.Mutex
	checked time.Time
	claimed map[ledger.Hash]bool // the records' IDs, and their ciphertexts' digests
}

var errNotOfTicket = ledger.ErrForbidden.Errorf("a ticket only claims and fetches its own records")

func invitedOnly(handle handler) handler {
	return func(w http.ResponseWriter, r *http.Request, g *guest) error {
		if g.holder != nil {
			return errNotOfTicket
		}
		return handle(w, r, g)
	}
}

func query[R any](ctx context.Context, s *Server, call functions.Query[R]) (R, error) {
	return call.Decode(s.Backend.Ledger.Evaluate(ctx, call.Invocation))
}

// admitHolder has one rate for all passes that it has not seen, since anyone can make one up.
func (s *Server) admitHolder(ctx context.Context, pass wire.TicketPass) (_ *guest, status int, _ error) {
	s.mu.Lock()
	g := s.holders[pass.Ticket] // and not by pass, of which a holder can make any number
	s.mu.Unlock()
	isKnown := g != nil && subtle.ConstantTimeCompare(g.holder.pass.Signature, pass.Signature) == 1
	if isKnown && g.holder.sinceChecked() < holderRecheck {
		return g, http.StatusOK, nil
	}
	if !isKnown && !s.admissions.Allow() {
		return nil, http.StatusTooManyRequests, ledger.ErrUnavailable.Errorf("the relay is checking too many tickets: wait a little")
	}
	lastID := strings.Repeat("f", 2*len(ledger.ID{})) // after which there is no record to list
	page, err := query(ctx, s, functions.GetTicket.Call(lastID, pass))
	if err == nil && page.Party.Issued.Ticket.Emergency { // which an admin could have let this identity use
		err = ledger.ErrForbidden.Errorf("this is an emergency card, which opens only on a hospital's own system")
	}
	if statusOf(err) == http.StatusServiceUnavailable {
		return nil, http.StatusServiceUnavailable, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		return nil, http.StatusForbidden, ledger.ErrForbidden.Errorf("%s", withoutStage(err).Error())
	}
	if g = s.holders[pass.Ticket]; g == nil {
		maps.DeleteFunc(s.holders, func(_ ledger.ID, other *guest) bool { return other.holder.sinceChecked() > holderIdle })
		g = newGuest(Invitation{Expires: page.Party.Issued.Until, PerMinute: holderPerMinute}, s.Invitations)
		g.holder = &holder{pass: pass, claimed: map[ledger.Hash]bool{}}
		s.holders[pass.Ticket] = g
	}
	g.holder.mu.Lock()
	defer g.holder.mu.Unlock()
	g.holder.checked = time.Now()
	return g, http.StatusOK, nil
}

func (h *holder) sinceChecked() time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	return time.Since(h.checked)
}

func (h *holder) hasClaimed(idOrDigest ledger.Hash) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.claimed[idOrDigest]
}

// ofAnyHolder are the functions that need a ticket's own signature, or that say nothing of any record. Lookup shows a retraction.
var ofAnyHolder = []string{
	functions.GetLedger.Name, functions.GetTicket.Name, functions.GetTicketGrants.Name, functions.GetAnswers.Name, functions.GetShards.Name,
	functions.Lookup.Name, functions.AskRecovery.Name, functions.StartWait.Name, functions.AskWay.Name,
}

// unwrapped returns the query that a call of Agree asks, or else the call itself.
func unwrapped(call client.Call) client.Call {
	if isAgreedQuery(call) {
		_, call.Function, call.Args, _ = functions.Agree.Arguments(functions.InputOf(call))
	}
	return call
}

var onlyOfHolders = []string{
	functions.GetTicket.Name, functions.GetTicketGrants.Name, functions.ClaimTicket.Name, functions.GetAnswers.Name, functions.AskRecovery.Name, functions.StartWait.Name,
}

// requireNoTicket is for an invited guest, who could otherwise open an emergency card if an admin has put the relay's identity in that team.
func requireNoTicket(call client.Call) error {
	if slices.Contains(onlyOfHolders, unwrapped(call).Function) {
		return ledger.ErrForbidden.Errorf("a relay opens a ticket only by its link, with no invitation or profile")
	}
	return nil
}

func (s *Server) requireOfTicket(ctx context.Context, h *holder, call client.Call) error {
	switch call = unwrapped(call); call.Function {
	case functions.ClaimTicket.Name:
		return s.noteClaim(ctx, h, call)
	case functions.GetInline.Name, functions.GetRecord.Name:
		id, err := functions.GetRecord.Arguments(functions.InputOf(call))
		if err != nil || h.hasClaimed(ledger.Hash(id)) {
			return err
		}
		// A record that was moved from another key is checked against the block of the erased one.
		entry, err := query(ctx, s, functions.GetRecord.Call(id))
		if err != nil || (call.Function == functions.GetRecord.Name && entry.Tombstone != nil) {
			return err
		}
	}
	if !slices.Contains(ofAnyHolder, call.Function) {
		return errNotOfTicket
	}
	return nil
}

// noteClaim comes before the claim, whose outcome the relay may never learn.
func (s *Server) noteClaim(ctx context.Context, h *holder, call client.Call) error {
	claim, err := functions.ClaimTicket.Arguments(functions.InputOf(call))
	if err != nil || claim.Ticket != h.pass.Ticket {
		return cmp.Or(err, errNotOfTicket)
	}
	held, err := query(ctx, s, functions.GetTicketGrants.Call(lists.Map(claim.Records, func(c wire.Claimed) ledger.ID { return c.Record }), h.pass))
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, grant := range held {
		if grant.Entry != nil {
			h.claimed[ledger.Hash(grant.Entry.Record.ID)], h.claimed[grant.Entry.Record.CiphertextDigest] = true, true
		}
	}
	return err
}
