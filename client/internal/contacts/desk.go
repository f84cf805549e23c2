package contacts

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Desk is a provider's or a team's side of its contacts. All that it acts on is a majority's word.
type Desk struct {
	post.Office
	name   string
	root   post.Box
	recent *recent
}

// NewDesk takes the provider's or the team's name and seed.
func NewDesk(ctx context.Context, store storing.Store, name string, seed crypto.Seed) (*Desk, error) {
	p := post.NewOffice(store)
	root, err := p.BoxOf(ctx, store.Caller.Majority(), seed)
	return &Desk{p, name, root.Sub("desk"), new(recent)}, err
}

// generations has a file for each contact that a number has had. Only the last is not erased.
func (d *Desk) generations(number string) post.Box { return d.root.Sub("patient", number) }

// register names each number that was given an offer, or whose stock ran low.
func (d *Desk) register() post.Box { return d.root.Sub("register") }

type registered struct {
	Number   string `json:"number"`
	LowStock bool   `json:"low_stock,omitempty"`
}

// A file is the desk's own letter about one generation.
type file struct {
	Name  string      `json:"name"`
	Born  string      `json:"born"`
	Until time.Time   `json:"until"`
	Salt  ledger.Hash `json:"salt"` // a restore frees counters, and must not bring back a link
}

// A patient is what a desk knows of one number.
type patient struct {
	Number     string
	Generation int // the latest, or -1
	File       file
	Signature  ledger.Hex // of the file's record
	Reply      reply
	Since      time.Time // zero with no reply that counts
	Ended      time.Time

	answered  bool
	closed    bool // by the desk
	lifeIsSet bool
}

func (d *Desk) fileKeys(p *patient) owned.Keys { return d.generations(p.Number).At(p.Generation) }

func (d *Desk) linkOf(p *patient) link {
	return link{d.generations(p.Number).Sub("link", p.File.Salt.String())}
}

func (d *Desk) replyKeys(p *patient) owned.Keys {
	return d.generations(p.Number).Sub("reply", p.File.Salt.String()).At(0)
}

func (d *Desk) mailboxOf(p *patient) mailbox {
	return mailbox{post.Box{Seed: crypto.Seed(p.Reply.Mailbox), LedgerID: d.root.LedgerID}}
}

func (p *patient) state() State {
	switch {
	case p.Generation < 0:
		return ""
	case p.closed || !p.Ended.IsZero():
		return Ended
	case !p.Since.IsZero():
		return Connected
	case p.answered || time.Now().After(p.File.Until):
		return Expired
	}
	return Offered
}

func (d *Desk) contactOf(p *patient) Contact {
	return Contact{Provider: d.name, Number: p.Number, Name: p.File.Name, Born: p.File.Born, State: p.state(), Generation: p.Generation, Until: p.File.Until, Since: p.Since, Ended: p.Ended}
}

// resolve finds each number's latest contact, in the same few queries however many contacts the desk has.
func (d *Desk) resolve(ctx context.Context, numbers ...string) ([]*patient, error) {
	from := d.Caller.Majority()
	counted, err := d.Count(ctx, from, 0, post.MaxSpots, lists.Map(numbers, d.generations)...)
	if err != nil {
		return nil, err
	}
	patients, latest := make([]*patient, len(numbers)), make([]post.Spot, len(numbers))
	for at, spots := range counted {
		patients[at] = &patient{Number: numbers[at], Generation: len(spots) - 1}
		if len(spots) > 0 {
			latest[at] = spots[len(spots)-1]
		}
	}
	letters, err := d.Read(ctx, d.Caller.OnePeer(), latest...) // which checks them against the agreed signatures
	if err != nil {
		return nil, err
	}
	var open []*patient
	for at, p := range patients {
		var found bool
		p.File, found = post.BodyOf[file](letters[at])
		p.Signature, p.closed = latest[at].Signature, !found
		if latest[at].IsErased() {
			p.Ended = latest[at].Tombstone.Erased
		}
		if found {
			open = append(open, p)
		}
	}
	return patients, d.readReplies(ctx, open)
}

// readReplies lets the first reply count if it came in time. It also sees whether its mailbox lives.
func (d *Desk) readReplies(ctx context.Context, patients []*patient) error {
	from := d.Caller.Majority()
	spots, err := d.Look(ctx, from, lists.Map(patients, d.replyKeys)...)
	if err != nil {
		return err
	}
	letters, err := d.Read(ctx, from, spots...)
	if err != nil {
		return err
	}
	var connected []*patient
	for at, p := range patients {
		p.answered = !spots[at].IsFree()
		if body, found := post.BodyOf[reply](letters[at]); found && !letters[at].Time.After(p.File.Until) {
			p.Reply, p.Since = body, letters[at].Time
			connected = append(connected, p)
		}
	}
	lives, err := d.Look(ctx, from, lists.Map(connected, func(p *patient) owned.Keys { return d.mailboxOf(p).life() })...)
	for at, life := range lives {
		if connected[at].lifeIsSet = life.IsLive(); life.IsErased() {
			connected[at].Ended = life.Tombstone.Erased
		}
	}
	return err
}

// find fails for a number that never had a contact.
func (d *Desk) find(ctx context.Context, number string) (*patient, error) {
	number, err := tidyNumber(number)
	if err != nil {
		return nil, err
	}
	if p, known := d.recent.recall(number); known {
		spots, err := d.Look(ctx, d.Caller.Majority(), d.lifeSigns(&p)...)
		if err != nil || p.livesBy(spots) {
			return &p, err
		}
	}
	patients, err := d.resolve(ctx, number)
	if err != nil {
		return nil, err
	}
	d.recent.keep(*patients[0])
	if patients[0].Generation < 0 {
		return nil, ledger.ErrNotFound.Errorf("patient %q %w with %s under this key", number, ErrNoContact, d.name)
	}
	return patients[0], nil
}

func (d *Desk) connected(ctx context.Context, number string) (*patient, error) {
	p, err := d.find(ctx, number)
	if err != nil {
		return nil, err
	}
	why := map[State]string{Offered: "the offer is not accepted yet", Expired: "the offer was not accepted in time", Ended: "it has ended"}[p.state()]
	if why != "" {
		return nil, ledger.ErrNotGranted.Errorf("patient %q %w: %s", p.Number, ErrNoContact, why)
	}
	return p, nil
}

// Contact returns a number's latest.
func (d *Desk) Contact(ctx context.Context, number string) (Contact, error) {
	p, err := d.find(ctx, number)
	if err != nil {
		return Contact{}, err
	}
	return d.contactOf(p), nil
}

// Contacts returns each number's latest, in the order of their first offers. It reads only so many of the register's last entries.
func (d *Desk) Contacts(ctx context.Context, most int) ([]Contact, error) {
	end, err := d.Length(ctx, d.Caller.Majority(), d.register())
	if err != nil {
		return nil, err
	}
	entries, err := d.readRegister(ctx, max(0, end-most))
	if err != nil {
		return nil, err
	}
	patients, err := d.resolve(ctx, numbersIn(entries)...)
	if err != nil {
		return nil, err
	}
	patients = slices.DeleteFunc(patients, func(p *patient) bool { return p.Generation < 0 })
	for _, p := range patients {
		d.recent.keep(*p)
	}
	return lists.Map(patients, d.contactOf), nil
}

// readRegister returns an entry for each record from a counter on.
func (d *Desk) readRegister(ctx context.Context, start int) ([]registered, error) {
	counted, err := d.Count(ctx, d.Caller.Majority(), start, post.MaxSpots, d.register())
	if err != nil {
		return nil, err
	}
	letters, err := d.Read(ctx, d.Caller.OnePeer(), counted[0]...)
	return lists.Map(letters, func(letter post.Received) registered {
		entry, _ := post.BodyOf[registered](letter)
		return entry
	}), err
}

func numbersIn(entries []registered) []string {
	return slices.DeleteFunc(lists.Distinct(lists.Map(entries, func(e registered) string { return e.Number })), func(number string) bool { return number == "" })
}

// End ends a number's contact, or withdraws its offer. It is safe to repeat.
func (d *Desk) End(ctx context.Context, number string) error {
	p, err := d.find(ctx, number)
	if err != nil {
		return err
	}
	return d.end(ctx, p)
}

func (d *Desk) end(ctx context.Context, p *patient) error {
	keys := []owned.Keys{d.fileKeys(p)}
	if p.lifeIsSet {
		keys = append(keys, d.mailboxOf(p).life())
	}
	if err := d.EraseLetters(ctx, keys...); err != nil {
		return fmt.Errorf("ending the contact of %q: %w", p.Number, err)
	}
	d.bookOf(p.Number).Delete()
	return nil
}

// Filed returns a number as it is stored, and a test of whether a grant is under it. Only the contact's own key can put one there.
func (d *Desk) Filed(ctx context.Context, number string) (string, func(record ledger.ID, filings []sealed.Filing) bool, error) {
	p, err := d.find(ctx, number)
	if err != nil {
		return "", nil, err
	}
	return p.Number, func(record ledger.ID, filings []sealed.Filing) bool {
		return !p.Since.IsZero() && slices.ContainsFunc(filings, func(f sealed.Filing) bool {
			return f.Number == p.Number && f.Generation == p.Generation && p.Reply.Key.Signed(f.SignedBytes(d.root.LedgerID, d.name, record), f.Signature)
		})
	}, nil
}
