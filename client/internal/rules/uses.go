package rules

import (
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Ticket is one of an owner's, with what has been done with it.
type Ticket struct {
	ID ledger.ID `json:"id"`
	TicketTerms
	Made     time.Time `json:"made"`
	Restored bool      `json:"restored,omitempty"` // as for a rule
	Uses     []Use     `json:"uses"`               // the latest first
	Request  *Request  `json:"request,omitempty"`  // the latest, of a recovery
}

// A Use is one claim that was made with a ticket.
type Use struct {
	Time        time.Time `json:"time"`
	Member      string    `json:"member"`           // through whom: the holder's own identity, or a relay's
	Reason      string    `json:"reason,omitempty"` // the holder's text
	Records     int       `json:"records"`
	Transaction string    `json:"transaction"`
}

// A Request asks for the owner's key, with a recovery ticket.
type Request struct {
	Stage  wire.Stage `json:"stage"` // waiting, open, lapsed or refused
	Asked  time.Time  `json:"asked"`
	Member string     `json:"member"`
	// Opens is when the wait runs out. If that has not started, it is the soonest that it could.
	Opens  time.Time `json:"opens"`
	Closes time.Time `json:"closes"`
	// Unstarted means that the holder was cut off before the wait began. Asking once more begins it.
	Unstarted bool `json:"unstarted,omitempty"`
}

// RequestIn returns nil if a ticket's row has none.
func RequestIn(row wire.Party) *Request {
	r := row.Recovery
	if r.Serial == 0 {
		return nil
	}
	request := &Request{Stage: r.Stage(time.Now()), Asked: r.Asked, Member: r.Member, Opens: r.Opens, Unstarted: r.Opens.IsZero()}
	if request.Unstarted {
		request.Opens = time.Now().UTC().Truncate(time.Second).Add(time.Duration(row.Issued.Ticket.Wait))
	}
	request.Closes = request.Opens.Add(wire.RecoveryWindow)
	return request
}

// knownUses spare a page that keeps asking the reading of a history that has not grown.
type knownUses struct {
	salt   ledger.Hash
	events int
	uses   []Use
}

// Tickets returns those that the owner has not ended, oldest first, as a majority signs them.
func (b *Book) Tickets(ctx context.Context) ([]Ticket, error) {
	s, err := b.read(ctx, b.Caller.Majority())
	if err != nil {
		return nil, err
	}
	rules := slices.DeleteFunc(slices.Clone(s.rules), func(r Rule) bool { return r.ticket == nil })
	rows, events, err := b.rowsOf(ctx, rules)
	if err != nil {
		return nil, err
	}
	tickets := []Ticket{}
	for at, r := range rules {
		terms := TicketTerms{r.ticket.Name, r.ticket.Kind, r.ticket.ByRule, r.Kinds, r.Since, r.Until, r.ticket.Wait}
		ticket := Ticket{ID: r.ID, TicketTerms: terms, Made: r.Made, Restored: r.Restored, Uses: []Use{}, Request: RequestIn(rows[at])}
		if !rows[at].Claimed.IsZero() {
			if ticket.Uses, err = b.usesOf(ctx, r, events[at]); err != nil {
				return nil, err
			}
		}
		tickets = append(tickets, ticket)
	}
	return tickets, nil
}

func (b *Book) usesOf(ctx context.Context, r Rule, events int) ([]Use, error) {
	b.mu.Lock()
	known := b.uses[r.ID]
	b.mu.Unlock()
	if known.events == events && known.salt == r.ticket.Salt {
		return slices.Clone(known.uses), nil
	}
	history, err := b.consent.History(ctx, r.keys)
	if err != nil {
		return nil, err
	}
	uses := []Use{}
	for _, e := range slices.Backward(history) {
		if e.Kind == wire.Claim && e.Provider == r.Provider {
			uses = append(uses, Use{e.Time, e.Member, consent.OpenReason(r.keys, e), max(1, e.Records), e.Transaction})
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.uses[r.ID] = knownUses{r.ticket.Salt, len(history), uses}
	return slices.Clone(uses), nil
}

// Watched returns a name for the owner that says nothing else, and a pass for each emergency card and recovery that was last seen running.
// With those a relay can see that one was used.
func (b *Book) Watched() (name ledger.Hash, passes []wire.Pass) {
	s := b.lastRead()
	for _, r := range s.rules {
		if r.ticket != nil && r.ticket.Kind != Link && !r.hasRunOut() { // the ledger honours one that a restore has brought back
			passes = append(passes, b.consent.Catalogue.Pass(r.keys))
		}
	}
	return ledger.Hash(post.Box{Seed: b.seed}.Sub("notices").Seed), passes
}
