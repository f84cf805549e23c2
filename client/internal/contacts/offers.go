package contacts

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Offer is what a desk knows of a patient to whom it offers a contact.
type Offer struct {
	Number string    // SYSTEM|VALUE, or a bare value
	Name   string    // as the provider knows the patient
	Born   string    // as 1961-06-15. The patient must type it
	Until  time.Time // when the link expires: in 30 days if it is zero
	// Replace ends the contact or the offer that the number has. Without it, that gives ledger.ErrExists, unless it is this same offer.
	Replace bool
}

const (
	offerLife    = 30 * 24 * time.Hour
	offersAtOnce = 48
)

func (o *Offer) tidy() (err error) {
	if o.Number, err = tidyNumber(o.Number); err != nil {
		return err
	}
	if o.Born, err = tidyDate("a birth date", o.Born); err != nil {
		return err
	}
	if o.Until.IsZero() {
		o.Until = time.Now().Add(offerLife)
	}
	o.Name, o.Until = strings.Join(strings.Fields(o.Name), " "), o.Until.UTC().Truncate(time.Millisecond)
	switch {
	case text.Blank(o.Name) || len(o.Name) > maxName || !utf8.ValidString(o.Name):
		return ledger.ErrInvalid.Errorf("an offer needs the patient's name, in up to %d bytes of UTF-8", maxName)
	case o.Born > time.Now().Add(24*time.Hour).Format(time.DateOnly):
		return ledger.ErrInvalid.Errorf("the birth date is in the future")
	case !o.Until.After(time.Now()) || o.Until.Year() > 9999:
		return ledger.ErrInvalid.Errorf("an offer must end in the future, and before the year 10000")
	}
	return nil
}

// Offer returns each offer's token. If it fails part of the way, it also returns those that it made.
func (d *Desk) Offer(ctx context.Context, offers []Offer) (tokens []string, err error) {
	offers = slices.Clone(offers)
	for at := range offers {
		if err := offers[at].tidy(); err != nil {
			return nil, err
		}
	}
	numberOf := func(o Offer) string { return o.Number }
	if len(lists.Distinct(lists.Map(offers, numberOf))) < len(offers) {
		return nil, ledger.ErrInvalid.Errorf("two of the offers are for one number")
	}
	for page := range slices.Chunk(offers, offersAtOnce) {
		var made []*patient
		var refusal error // which no other attempt would get past
		err := d.Caller.Retry(ctx, post.UntilFree, func() (err error) {
			if made, err = d.resolve(ctx, lists.Map(page, numberOf)...); err != nil {
				return err
			}
			if refusal = refuseTaken(page, made); refusal != nil {
				return nil
			}
			return d.offerOnce(ctx, page, made)
		})
		if err = cmp.Or(err, refusal); err != nil {
			return tokens, err
		}
		tokens = append(tokens, lists.Map(made, func(p *patient) string { return d.linkOf(p).token() })...)
	}
	return tokens, nil
}

// repeats is true of an offer that the number already has, as after a crash or from a second desk.
func (o Offer) repeats(p *patient) bool {
	return !o.Replace && p.state() == Offered && p.File.Name == o.Name && p.File.Born == o.Born
}

func refuseTaken(offers []Offer, patients []*patient) error {
	for at, p := range patients {
		if state := p.state(); (state == Offered || state == Connected) && !offers[at].Replace && !offers[at].repeats(p) {
			return ledger.ErrExists.Errorf("patient %q, %q, is already %s", p.Number, p.File.Name, map[State]string{Offered: "offered a contact", Connected: "connected"}[state])
		}
	}
	return nil
}

// offerOnce leaves each patient as the new offer makes it. Publishing a generation's file settles a race between two desks.
func (d *Desk) offerOnce(ctx context.Context, offers []Offer, patients []*patient) error {
	var fresh, repeated []post.Outgoing
	var numbers []string
	for at, p := range patients {
		o := &offers[at]
		isNew := !o.repeats(p)
		if isNew && p.Generation >= 0 && p.Signature != nil && !p.closed {
			if err := d.end(ctx, p); err != nil {
				return err
			}
		}
		o.Replace = false // what another desk makes meanwhile was not meant
		if isNew {
			*p = patient{Number: p.Number, Generation: p.Generation + 1, File: file{o.Name, o.Born, o.Until, ledger.Hash(crypto.NewSeed())}}
		}
		letters, err := d.lettersOf(p)
		if err != nil {
			return err
		}
		if numbers = append(numbers, p.Number); isNew {
			fresh = append(append(fresh, post.Plain(d.fileKeys(p), p.File)), letters...)
		} else {
			repeated = append(repeated, letters...)
		}
	}
	if err := d.SendMissing(ctx, repeated...); err != nil {
		return err
	}
	return d.sendRegistered(ctx, lists.Map(numbers, func(number string) registered { return registered{Number: number} }), fresh...)
}

// sendRegistered sends letters with entries at the end of the register.
func (d *Desk) sendRegistered(ctx context.Context, entries []registered, letters ...post.Outgoing) error {
	end, err := d.Length(ctx, d.Caller.Majority(), d.register())
	if err != nil {
		return err
	}
	for at, entry := range entries {
		letters = append(letters, post.Plain(d.register().At(end+at), entry))
	}
	return d.Send(ctx, letters...)
}

// lettersOf returns what lies under an offer's link.
func (d *Desk) lettersOf(p *patient) ([]post.Outgoing, error) {
	l, replyKeys := d.linkOf(p), d.replyKeys(p)
	v := voucher{Until: p.File.Until, File: d.fileKeys(p).ID, Reply: replyKeys.ID}
	o := offer{d.name, p.Number, p.File.Name, p.Generation, storing.AddressOf(replyKeys).Bytes(), v}
	return lists.TryMap([]post.Outgoing{post.Plain(l.offer(p.File.Born), o), post.Plain(l.voucher(), v)}, d.Attested)
}
