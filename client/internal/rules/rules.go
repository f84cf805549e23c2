// Package rules keeps an owner's rules, and makes the ledger's grants follow them. A rule is a letter,
// and the grants under it name that letter's record as their condition, so its erasure ends them all.
//
// rules.go reads and writes them, and apply.go grants what they cover. tickets.go has those whose grantee is a secret.
package rules

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Terms are what an owner consents to.
type Terms struct {
	Provider string    `json:"provider"`        // or a team
	Kinds    []string  `json:"kinds,omitempty"` // none means any
	Since    string    `json:"since,omitempty"` // a date of care, which leaves out undated records
	Until    time.Time `json:"until"`
}

type letter struct {
	Terms
	Made   time.Time     `json:"made"`
	Ticket *ticketLetter `json:"ticket,omitempty"` // in the provider's place
}

// A Rule lets a provider read the records that fit its terms, and those that are still to come. It is never changed.
type Rule struct {
	ID ledger.ID `json:"id"`
	Terms
	Made time.Time `json:"made"`
	// Restored means that the owner saw it ended, and that a majority shows it again, as after a restore from a backup. Nothing more is granted under it.
	Restored bool `json:"restored,omitempty"`
	// Covers counts the records that fit, and Waiting those of them that are not granted yet. Only lists set them.
	Covers  int `json:"covers"`
	Waiting int `json:"waiting"`

	keys      owned.Keys
	signature ledger.Hex
	ticket    *ticketLetter
}

func (r Rule) hasRunOut() bool { return !time.Now().Before(r.Until) }
func (r Rule) isRunning() bool { return !r.Restored && !r.hasRunOut() }

// isByKind is false of a ticket whose records were chosen one by one.
func (r Rule) isByKind() bool { return r.ticket == nil || r.ticket.ByRule }

func (r Rule) warrant() consent.Warrant {
	return consent.Warrant{Condition: wire.Condition{Record: r.ID, Signature: r.signature, Made: r.Made}, Provider: r.Provider, Kinds: r.Kinds, Since: r.Since, Until: r.Until}
}

const (
	maxRunning = 16 // that go by kind
	maxTickets = 64
	maxEver    = 4096
)

// A Book is the rules of one seed.
type Book struct {
	post.Office
	seed    crypto.Seed
	consent *consent.Owner
	patient *contacts.Patient
	ended   notebook.Note[map[string]bool] // by their records' signatures

	mu     sync.Mutex
	latest shelf // as it was last read
	uses   map[ledger.ID]knownUses
}

// A shelf is all that the owner's box of rules holds.
type shelf struct {
	own   post.Box
	box   post.Box
	spots []post.Spot
	rules []Rule // those that are not erased
}

// New makes the catalogue notice when a rule begins or ends, and lets the owner find its tickets.
func New(store storing.Store, seed crypto.Seed, owner *consent.Owner, patient *contacts.Patient) *Book {
	b := &Book{Office: post.NewOffice(store), seed: seed, consent: owner, patient: patient, ended: notebook.Open[map[string]bool](store.Notes, seed[:], "rules")}
	b.uses, owner.Ticket = map[ledger.ID]knownUses{}, b.ownTicket
	ofContacts := owner.Catalogue.Stocks
	owner.Catalogue.Stocks = func(ctx context.Context, from calls.Source) (owned.Stocks, error) {
		stocks, err := ofContacts(ctx, from)
		if err != nil {
			return stocks, err
		}
		s, err := b.read(ctx, from)
		stocks.Watched = append(append(stocks.Watched, s.box.At(len(s.spots)).ID), lists.Map(s.rules, func(r Rule) ledger.ID { return r.ID })...)
		return stocks, err
	}
	return b
}

// read lets only a majority say that a rule has ended, or that it is back.
func (b *Book) read(ctx context.Context, from calls.Source) (s shelf, _ error) {
	own, err := b.BoxOf(ctx, from, b.seed)
	if err != nil {
		return s, err
	}
	s.own, s.box = own, own.Sub("rules")
	counted, err := b.Count(ctx, from, 0, maxEver, s.box)
	if err != nil {
		return s, err
	}
	s.spots = counted[0]
	ended := map[string]bool{}
	if len(s.spots) > 0 {
		maps.Copy(ended, b.ended.Load())
	}
	isNews := func(spot post.Spot) bool { return spot.IsErased() != ended[spot.Name()] }
	if !from.IsMajority() && slices.ContainsFunc(s.spots, isNews) {
		return b.read(ctx, b.Caller.Majority())
	}
	letters, err := b.Read(ctx, from, s.spots...)
	if err != nil {
		return s, err
	}
	for at, spot := range s.spots {
		if body, found := post.BodyOf[letter](letters[at]); found {
			if body.Ticket != nil {
				body.Provider = wire.TicketName(spot.ID)
			}
			s.rules = append(s.rules, Rule{ID: spot.ID, Terms: body.Terms, Made: body.Made, Restored: ended[spot.Name()], keys: spot.Keys, signature: spot.Signature, ticket: body.Ticket})
		} else if spot.IsErased() && !ended[spot.Name()] {
			ended[spot.Name()] = true
			b.ended.Save(ended)
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.latest = s
	return s, nil
}

func (b *Book) lastRead() shelf {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.latest
}

// Known returns the rules that are not ended, as the catalogue last saw them, oldest first. Those of tickets are among them.
func (b *Book) Known() []Rule { return append([]Rule{}, b.lastRead().rules...) }

func (t *Terms) tidy() error {
	t.Kinds, t.Since, t.Until = slices.Compact(slices.Sorted(slices.Values(t.Kinds))), strings.TrimSpace(t.Since), t.Until.UTC().Truncate(time.Millisecond)
	if err := clinical.CheckFilter(t.Kinds, t.Since); err != nil {
		return ledger.ErrInvalid.Errorf("%w", err)
	}
	if !t.Until.After(time.Now()) || t.Until.Year() > 9999 {
		return ledger.ErrInvalid.Errorf("it must end in the future, and before the year 10000")
	}
	return nil
}

func (t Terms) equals(other Terms) bool {
	return t.Provider == other.Provider && slices.Equal(t.Kinds, other.Kinds) && t.Since == other.Since && t.Until.Equal(other.Until)
}

// draft returns the rule that Add would make now. It is made after every revocation that the owner has seen, whatever another device's clock said.
func (b *Book) draft(ctx context.Context, from calls.Source, terms Terms) (Rule, error) {
	if err := terms.tidy(); err != nil {
		return Rule{}, err
	}
	entries, err := b.consent.Catalogue.Current(ctx, from)
	now := time.Now().UTC().Truncate(time.Millisecond)
	rule := Rule{Terms: terms, Made: now}
	for _, entry := range entries {
		for _, party := range entry.Detail().Parties {
			if party.Provider == terms.Provider && !party.Stopped.Before(rule.Made) && party.Stopped.Before(now.Add(24*time.Hour)) {
				rule.Made = party.Stopped.Add(time.Millisecond)
			}
		}
	}
	return rule, err
}

// Add writes a rule, unless the same one is running. It grants nothing yet.
func (b *Book) Add(ctx context.Context, terms Terms) (Rule, error) {
	rule, err := b.draft(ctx, b.Caller.OnePeer(), terms)
	if err != nil {
		return Rule{}, err
	}
	if err := b.consent.RequireRulesFor(ctx, terms.Provider); err != nil {
		return Rule{}, err
	}
	return b.write(ctx, rule, nil)
}

// write returns the rule as a majority shows it.
func (b *Book) write(ctx context.Context, rule Rule, content []byte) (Rule, error) {
	err := b.Caller.Retry(ctx, calls.On(ledger.ErrExists, ledger.ErrStale), func() error {
		s, err := b.read(ctx, b.Caller.Majority())
		if err != nil {
			return err
		}
		if at := slices.IndexFunc(s.rules, func(r Rule) bool { return r.isRunning() && r.isSameAs(rule) }); at >= 0 {
			rule = s.rules[at]
			return nil
		}
		if err := s.requireRoomFor(rule); err != nil {
			return err
		}
		outgoing := post.Plain(s.box.At(len(s.spots)), letter{rule.Terms, rule.Made, rule.ticket})
		outgoing.Content = content
		return cmp.Or(b.Send(ctx, outgoing), errUnread)
	})
	return rule, err
}

func (r Rule) isSameAs(other Rule) bool {
	if r.ticket != nil && other.ticket != nil {
		return r.ticket.Salt == other.ticket.Salt
	}
	return r.equals(other.Terms)
}

func (s shelf) requireRoomFor(rule Rule) error {
	byKind, tickets := 0, 0
	for _, r := range append(slices.Clone(s.rules), rule) {
		if r.isRunning() && r.isByKind() {
			byKind++
		}
		if r.isRunning() && r.ticket != nil {
			tickets++
		}
	}
	if byKind > maxRunning || tickets > maxTickets || len(s.spots) >= maxEver {
		return ledger.ErrLimit.Errorf("a key has at most %d rules and %d tickets running, and %d in all; a ticket by rule counts as both", maxRunning, maxTickets, maxEver)
	}
	return nil
}

var errUnread = ledger.ErrStale.Errorf("the rule was sent, and no majority shows it yet")

// RevokedAt returns the time by which a revocation takes a record out of all of a provider's rules, or zero if there is none.
func (b *Book) RevokedAt(ctx context.Context, provider string) (until time.Time, _ error) {
	s, err := b.read(ctx, b.Caller.Majority())
	for _, rule := range s.rules {
		if rule.Provider == provider && time.Now().Before(rule.Until) {
			until = slices.MaxFunc([]time.Time{until, rule.Made, time.Now().UTC().Truncate(time.Millisecond)}, time.Time.Compare)
		}
	}
	return until, err
}
