package contacts

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Patient is an owner's side of its contacts.
type Patient struct {
	post.Office
	seed      crypto.Seed
	catalogue *owned.Catalogue
	note      notebook.Note[memory]

	mu     sync.Mutex
	latest []*tie // as the catalogue last asked for them
}

// NewPatient makes the catalogue count what contacts deliver.
func NewPatient(store storing.Store, seed crypto.Seed, catalogue *owned.Catalogue) *Patient {
	p := &Patient{Office: post.NewOffice(store), seed: seed, catalogue: catalogue, note: notebook.Open[memory](store.Notes, seed[:], "contacts")}
	catalogue.Stocks = p.stocks
	return p
}

// An acceptance is the patient's own letter about an offer. It is written before the provider hears anything.
type acceptance struct {
	offer
	Salt        ledger.Hash `json:"salt"`
	SealedReply []byte      `json:"sealed_reply"` // by whose digest the patient knows their own
}

// A tie is an acceptance, with what has come of it.
type tie struct {
	acceptance
	root post.Box

	since, ended time.Time // since is zero unless the patient's own reply came first, and in time
	answered     bool
	restored     bool
	pages        int // of addresses, that were issued
	questions    []post.Spot
}

func (t *tie) mailbox() mailbox { return mailbox{t.root.Sub("mailbox")} }
func (t *tie) stock() post.Box  { return t.root.Sub("stock") }
func (t *tie) issued() post.Box { return t.root.Sub("issued") }

func (t *tie) key() ed25519.PrivateKey { return t.root.Sub("key").At(0).SigningKey() }

func (t *tie) isConnected() bool { return !t.since.IsZero() && t.ended.IsZero() }

func acceptances(own post.Box) post.Box { return own.Sub("contacts") }

func tieOf(own post.Box, a acceptance) *tie {
	return &tie{acceptance: a, root: own.Sub("contact", a.Salt.String())}
}

// A memory spares each start the reading of what never changes, and notices a restore.
type memory struct {
	Acceptances map[string]acceptance // by their records' signatures
	Replies     map[string]time.Time  // the same. The time is zero for someone else's
	Ended       map[ledger.ID]bool    // by the mailbox's record 0
}

// ties returns every acceptance, and how many records their box has.
func (p *Patient) ties(ctx context.Context, from calls.Source) (ties []*tie, count int, err error) {
	own, err := p.BoxOf(ctx, from, p.seed)
	if err != nil {
		return nil, 0, err
	}
	const maxContacts = 4096
	counted, err := p.Count(ctx, from, 0, maxContacts, acceptances(own))
	if err != nil || len(counted[0]) == 0 {
		return nil, 0, err
	}
	before := p.note.Load()
	now := memory{map[string]acceptance{}, map[string]time.Time{}, map[ledger.ID]bool{}}
	maps.Copy(now.Ended, before.Ended)
	unread := slices.DeleteFunc(slices.Clone(counted[0]), func(s post.Spot) bool { return before.Acceptances[s.Name()].Provider != "" })
	letters, err := p.Read(ctx, from, unread...)
	if err != nil {
		return nil, 0, err
	}
	for _, s := range counted[0] {
		a, known := before.Acceptances[s.Name()]
		if !known {
			a, known = post.BodyOf[acceptance](letters[0])
			letters = letters[1:]
		}
		if known && s.IsLive() {
			now.Acceptances[s.Name()], ties = a, append(ties, tieOf(own, a))
		}
	}
	if err := p.followUp(ctx, from, ties, before, now); err != nil {
		return nil, 0, err
	}
	if len(unread) > 0 || len(now.Replies) != len(before.Replies) || len(now.Ended) != len(before.Ended) {
		p.note.Save(now)
	}
	return ties, len(counted[0]), nil
}

// followUp finds out what has become of each acceptance.
func (p *Patient) followUp(ctx context.Context, from calls.Source, ties []*tie, before, now memory) error {
	var pages, questions [][]post.Spot
	var spots []post.Spot
	err := parallel.Limit(3, 3, func(job int) (err error) {
		switch job {
		case 0:
			pages, err = p.Count(ctx, from, firstPages, maxCounted, lists.Map(ties, (*tie).issued)...)
		case 1:
			questions, err = p.Count(ctx, from, 0, maxCounted, lists.Map(ties, func(t *tie) post.Box { return t.mailbox().questions() })...)
		default:
			spots, err = p.Look(ctx, from, slices.Concat(lists.Map(ties, (*tie).vitals)...)...)
		}
		return err
	})
	if err != nil {
		return err
	}
	for at, t := range ties {
		t.pages, t.questions = firstPages+len(pages[at]), questions[at]
		if err := p.judge(ctx, from, t, spots[3*at:3*at+3], before, now); err != nil {
			return err
		}
	}
	return nil
}

// maxCounted bounds a contact's pages of addresses, and its questions.
const maxCounted = 8192

// vitals are the reply, and the two records whose erasure ends the contact.
func (t *tie) vitals() []owned.Keys {
	return []owned.Keys{{ID: t.Reply}, {ID: t.File}, t.mailbox().life()}
}

// judge lets only a majority say whose the reply is, that a contact has ended, or that it is back.
func (p *Patient) judge(ctx context.Context, from calls.Source, t *tie, vitals []post.Spot, before, now memory) (err error) {
	life := vitals[2].ID
	if !from.IsMajority() && slices.ContainsFunc(vitals, post.Spot.IsErased) != before.Ended[life] {
		if vitals, err = p.Look(ctx, p.Caller.Majority(), t.vitals()...); err != nil {
			return err
		}
	}
	for _, s := range vitals[1:] {
		if s.IsErased() && (t.ended.IsZero() || s.Tombstone.Erased.Before(t.ended)) {
			t.ended, now.Ended[life] = s.Tombstone.Erased, true
		}
	}
	t.restored, t.answered = t.ended.IsZero() && before.Ended[life], !vitals[0].IsFree()
	if !t.answered {
		return nil
	}
	var known bool
	if t.since, known = before.Replies[vitals[0].Name()]; known {
		now.Replies[vitals[0].Name()] = t.since
		return nil
	}
	entry, err := p.Caller.Majority().Entry(ctx, t.Reply)
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		return nil
	} else if err != nil {
		return err
	}
	if entry.Record.NoteDigest == sha256.Sum256(t.SealedReply) && !entry.Published.After(t.Until) {
		t.since = entry.Published
	}
	if bytes.Equal(entry.Record.Signature, vitals[0].Signature) {
		now.Replies[vitals[0].Name()] = t.since
	}
	return nil
}

// stocks is owned.Catalogue.Stocks.
func (p *Patient) stocks(ctx context.Context, from calls.Source) (stocks owned.Stocks, _ error) {
	ties, count, err := p.ties(ctx, from)
	if err != nil {
		return stocks, err
	}
	own, err := p.BoxOf(ctx, from, p.seed)
	stocks.Watched = []ledger.ID{acceptances(own).At(count).ID}
	listed := map[crypto.Seed]bool{}
	for _, t := range ties {
		stocks.Watched = append(stocks.Watched, t.Reply, t.File, t.mailbox().life().ID, t.issued().At(t.pages).ID, t.mailbox().questions().At(len(t.questions)).ID)
		for at := max(0, len(t.questions)-maxOpen); at < len(t.questions); at++ {
			stocks.Watched = append(stocks.Watched, t.mailbox().answers().At(at).ID)
		}
		// Nobody has the addresses of one that is unanswered, and a thief can repeat an acceptance.
		if seed := t.stock().Seed; t.answered && !listed[seed] {
			stocks.Issued, listed[seed] = append(stocks.Issued, owned.Issue{Seed: seed, Count: t.pages * pageSize}), true
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.latest = ties
	return stocks, err
}

// known returns the ties as the catalogue last saw them, without those that came to nothing.
func (p *Patient) known() []*tie {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(p.latest), func(t *tie) bool { return t.since.IsZero() })
}

// Contacts returns them as the catalogue last saw them, oldest first.
func (p *Patient) Contacts() []Contact { return lists.Map(p.known(), p.contactOf) }

func (p *Patient) contactOf(t *tie) Contact {
	contact := Contact{Provider: t.Provider, Number: t.Number, Name: t.Name, Generation: t.Generation, State: Ended, Since: t.since, Ended: t.ended, Restored: t.restored}
	if t.isConnected() {
		contact.State, contact.Stock = Connected, t.pages*pageSize
		for _, used := range p.catalogue.Used(t.stock().Seed) {
			if used {
				contact.Stock--
			}
		}
	}
	return contact
}

// connectedTo returns a majority's word. With no number it takes every one.
func (p *Patient) connectedTo(ctx context.Context, provider, number string) ([]*tie, error) {
	ties, _, err := p.ties(ctx, p.Caller.Majority())
	return slices.DeleteFunc(ties, func(t *tie) bool {
		return t.Provider != provider || t.since.IsZero() || (number != "" && t.Number != number)
	}), err
}

// End ends the contacts with a provider, or the one under a number. It is safe to repeat.
func (p *Patient) End(ctx context.Context, provider, number string) error {
	ties, err := p.connectedTo(ctx, provider, number)
	if err != nil {
		return err
	}
	if len(ties) == 0 {
		return ledger.ErrNotFound.Errorf("this key %w with %.300q", ErrNoContact, provider)
	}
	for _, t := range slices.DeleteFunc(ties, func(t *tie) bool { return !t.isConnected() }) {
		life := t.mailbox().life()
		if err := p.SendMissing(ctx, post.Plain(life, struct{}{})); err != nil {
			return err
		}
		if err := p.EraseLetters(ctx, life); err != nil {
			return err
		}
	}
	_, err = p.stocks(ctx, p.Caller.Majority()) // which remembers that they have ended
	return err
}

// Filings is consent.Owner.Filings.
func (p *Patient) Filings(ctx context.Context, provider string) (func(ledger.ID) []sealed.Filing, error) {
	const most = 4 // or a grant could outgrow its limit
	ties, err := p.connectedTo(ctx, provider, "")
	ties = slices.DeleteFunc(ties, func(t *tie) bool { return !t.isConnected() || t.restored })
	return func(record ledger.ID) []sealed.Filing {
		return lists.Map(ties[max(0, len(ties)-most):], func(t *tie) sealed.Filing { return t.filing(provider, record) })
	}, err
}

func (t *tie) filing(provider string, record ledger.ID) sealed.Filing {
	filing := sealed.Filing{Number: t.Number, Generation: t.Generation}
	filing.Signature = ed25519.Sign(t.key(), filing.SignedBytes(t.root.LedgerID, provider, record))
	return filing
}
