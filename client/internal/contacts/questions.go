package contacts

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// maxOpen is how many of a contact's latest questions count.
const maxOpen = 16

// An Ask is what a provider needs of a patient, in words. All of it is the provider's text.
type Ask struct {
	Purpose string   `json:"purpose"`
	Kinds   []string `json:"kinds,omitempty"` // none means any
	Since   string   `json:"since,omitempty"` // a date of care, which leaves out undated records
}

func (a Ask) check() error {
	if err := consent.CheckPurpose(a.Purpose); err != nil {
		return err
	}
	if err := clinical.CheckFilter(a.Kinds, a.Since); err != nil {
		return ledger.ErrInvalid.Errorf("%w", err)
	}
	return nil
}

// What has become of a question.
const (
	Open      = "open"
	Shared    = "shared"
	Declined  = "declined"
	Withdrawn = "withdrawn"
)

// A Question is an Ask in a mailbox.
type Question struct {
	ID       ledger.ID       `json:"id"`
	Provider string          `json:"provider"`
	Number   string          `json:"number"`
	From     ledger.Identity `json:"from"` // verified
	Time     time.Time       `json:"time"`
	State    string          `json:"state"` // open, shared, declined or withdrawn
	Ask

	answer owned.Keys
}

// An answer closes the question of the same counter. Only the patient's signature makes it one: anything else there withdraws the question.
type answer struct {
	Shared bool `json:"shared"`
}

// questionsIn passes over what the provider's organisation has not signed.
func questionsIn(ctx context.Context, p post.Office, from calls.Source, m mailbox, spots []post.Spot, contact Contact, key ledger.PublicKey) ([]Question, error) {
	first := max(0, len(spots)-maxOpen)
	spots = spots[first:]
	answers, err := p.Look(ctx, from, m.answers().Run(first, len(spots))...)
	if err != nil {
		return nil, err
	}
	letters, err := p.Read(ctx, from, slices.Concat(spots, answers)...)
	if err != nil {
		return nil, err
	}
	questions := []Question{}
	for at, letter := range letters[:len(spots)] {
		ask, found := post.BodyOf[Ask](letter)
		signer, signed := p.SignerFor(contact.Provider, letter, letter.Time)
		if !found || !signed || ask.check() != nil {
			continue
		}
		q := Question{spots[at].ID, contact.Provider, contact.Number, signer, letter.Time, Open, ask, answers[at].Keys}
		reply := letters[len(spots)+at]
		if body, found := post.BodyOf[answer](reply); found && reply.IsSignedWith(key) {
			q.State = map[bool]string{true: Shared, false: Declined}[body.Shared]
		} else if !answers[at].IsFree() {
			q.State = Withdrawn
		}
		questions = append(questions, q)
	}
	return questions, nil
}

func (d *Desk) questions(ctx context.Context, p *patient) (_ []Question, count int, _ error) {
	if p.Since.IsZero() {
		return []Question{}, 0, nil
	}
	from, m := d.Caller.Majority(), d.mailboxOf(p)
	counted, err := d.Count(ctx, from, 0, maxCounted, m.questions())
	if err != nil {
		return nil, 0, err
	}
	questions, err := questionsIn(ctx, d.Office, from, m, counted[0], d.contactOf(p), p.Reply.Key)
	return questions, len(counted[0]), err
}

// Questions returns the latest that were put to a patient, oldest first.
func (d *Desk) Questions(ctx context.Context, number string) ([]Question, error) {
	p, err := d.find(ctx, number)
	if err != nil {
		return nil, err
	}
	questions, _, err := d.questions(ctx, p)
	return questions, err
}

// Ask puts a question, unless the same one is open.
func (d *Desk) Ask(ctx context.Context, number string, ask Ask) (id ledger.ID, _ error) {
	ask.Kinds, ask.Since = slices.Compact(slices.Sorted(slices.Values(ask.Kinds))), strings.TrimSpace(ask.Since)
	if err := ask.check(); err != nil {
		return id, err
	}
	p, err := d.connected(ctx, number)
	if err != nil {
		return id, err
	}
	err = d.Caller.Retry(ctx, post.UntilFree, func() error {
		questions, count, err := d.questions(ctx, p)
		if err != nil {
			return err
		}
		for _, q := range questions {
			if id = q.ID; q.State == Open && q.Purpose == ask.Purpose && q.Since == ask.Since && slices.Equal(q.Kinds, ask.Kinds) {
				return nil
			}
		}
		if count >= maxCounted || (len(questions) == maxOpen && questions[0].State == Open) {
			return ledger.ErrLimit.Errorf("a patient sees only the last %d questions, and the oldest of those is still open: withdraw it first", maxOpen)
		}
		letter, err := d.Attested(post.Plain(d.mailboxOf(p).questions().At(count), ask))
		if id = letter.To.ID; err != nil {
			return err
		}
		return d.Send(ctx, letter)
	})
	return id, err
}

// Withdraw takes back every open question to a patient.
func (d *Desk) Withdraw(ctx context.Context, number string) error {
	questions, err := d.Questions(ctx, number)
	if err != nil {
		return err
	}
	return d.SendMissing(ctx, lists.Map(onlyOpen(questions), func(q Question) post.Outgoing { return post.Plain(q.answer, struct{}{}) })...)
}

func onlyOpen(questions []Question) []Question {
	return slices.DeleteFunc(questions, func(q Question) bool { return q.State != Open })
}

func (p *Patient) openQuestions(ctx context.Context, from calls.Source, t *tie) ([]Question, error) {
	if !t.isConnected() || len(t.questions) == 0 {
		return nil, nil
	}
	questions, err := questionsIn(ctx, p.Office, from, t.mailbox(), t.questions, Contact{Provider: t.Provider, Number: t.Number}, owned.PublicOf(t.key()))
	return onlyOpen(questions), err
}

// Questions returns the open ones of the contacts that the catalogue last saw.
func (p *Patient) Questions(ctx context.Context) ([]Question, error) {
	all, err := lists.TryMap(p.known(), func(t *tie) ([]Question, error) { return p.openQuestions(ctx, p.Caller.OnePeer(), t) })
	return append([]Question{}, slices.Concat(all...)...), err
}

// Answer closes a provider's open question, or with the zero ID all of them, and returns how many.
func (p *Patient) Answer(ctx context.Context, provider string, id ledger.ID, shared bool) (int, error) {
	ties, err := p.connectedTo(ctx, provider, "")
	if err != nil {
		return 0, err
	}
	var letters []post.Outgoing
	for _, t := range ties {
		questions, err := p.openQuestions(ctx, p.Caller.Majority(), t)
		if err != nil {
			return 0, err
		}
		for _, q := range questions {
			if id == (ledger.ID{}) || id == q.ID {
				letters = append(letters, post.Plain(q.answer, answer{shared}).SignedWith(t.key()))
			}
		}
	}
	return len(letters), p.SendMissing(ctx, letters...)
}
