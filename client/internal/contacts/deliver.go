package contacts

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Options say how to deliver files. The zero value is ready to use.
type Options struct {
	Pool   string // client.DefaultPool if empty
	Inline bool
	// Replaces is an earlier delivery to the same contact, which the one file corrects.
	Replaces ledger.ID
	// Born, if it is set, must be the birth date that the offer was made for.
	Born string
	// Since, if it is set, must be the contact's. So nothing goes to another that has taken the number meanwhile.
	Since time.Time
}

// maxFiles is the most in one transaction.
const maxFiles = 56

// A parcel is one file on its way.
type parcel struct {
	file    storing.File
	mark    ledger.Hash    // zero until the file has been read
	about   clinical.About // only if the patient has rules
	address address
	packed  *storing.Packed
	result  *storing.Stored // once it is settled
}

// A sender is one call of Deliver.
type sender struct {
	*Desk
	options Options
	book    *book
	packer  *storing.Packer
	orders  map[ledger.Hash][][]byte // by their blobs' digests
	refused bool                     // so it writes one letter at a time, which fills any gap that an endorser has made in the log
}

// Deliver tells done of each file in turn. It is safe to repeat, anywhere and at the same time: a file of the same name and content is stored once.
func (d *Desk) Deliver(ctx context.Context, number string, files []storing.File, options Options, done func(at int, stored storing.Stored)) error {
	number, err := tidyNumber(number)
	if err != nil {
		return err
	}
	if options.Replaces != (ledger.ID{}) && len(files) != 1 {
		return ledger.ErrInvalid.Errorf("one file replaces a record, and not %d", len(files))
	}
	note := d.bookOf(number)
	b := note.Load()
	if b.Patient.Since.IsZero() {
		b.Patient, _ = d.recent.recall(number)
	}
	b.Patient.Number = number
	s := &sender{Desk: d, options: options, book: &b, orders: map[ledger.Hash][][]byte{}}
	if err := s.start(ctx); err != nil {
		return err
	}
	defer func() {
		if !b.Patient.Since.IsZero() && !errors.Is(err, ErrNoContact) {
			note.Save(b)
		}
	}()
	hadPlenty := len(b.free()) >= lowStock
	for first := 0; first < len(files); {
		batch := s.plan(files[first:], err == nil)
		if err == nil {
			err = s.ship(ctx, batch, first == 0)
		}
		for _, p := range batch {
			if p.result == nil {
				s.packer.Abandon(ctx, p.packed)
				p.result = &storing.Stored{Err: err}
			}
			done(first, *p.result)
			first++
		}
	}
	if hadPlenty && err == nil && len(b.free()) < lowStock { // the deliveries stand without it
		_ = d.Caller.Retry(ctx, post.UntilFree, func() error { return d.sendRegistered(ctx, []registered{{number, true}}) })
	}
	return nil
}

func (s *sender) start(ctx context.Context) error {
	err := parallel.Limit(2, 2, func(job int) (err error) {
		if job == 0 {
			return s.Caller.Retry(ctx, calls.OnChange, func() error { return s.update(ctx, s.book) })
		}
		s.packer, err = s.Packer(ctx, s.options.Pool)
		return err
	})
	if err != nil {
		return err
	}
	if p := &s.book.Patient; s.options.Born != "" && s.options.Born != p.File.Born {
		return ledger.ErrInvalid.Errorf("patient %q: %w", p.Number, ErrBirthDate)
	}
	if p := &s.book.Patient; !s.options.Since.IsZero() && !s.options.Since.Equal(p.Since) {
		return ledger.ErrNotGranted.Errorf("patient %q %w: another has replaced it", p.Number, ErrNoContact)
	}
	if old := s.options.Replaces; old != (ledger.ID{}) && !slices.ContainsFunc(s.book.Receipts, func(r receipt) bool { return r.ID == old }) {
		return errNotDelivered(old, s.book.Patient.Number)
	}
	return nil
}

// plan takes the files of one transaction, and checks each. A batch also ends after some hundred megabytes.
func (s *sender) plan(files []storing.File, wanted bool) (batch []*parcel) {
	const maxBytes, maxInline = 256 << 20, 4
	var size int64
	for _, file := range files {
		if len(batch) == maxFiles || size >= maxBytes || (s.options.Inline && len(batch) == maxInline) {
			break
		}
		batch, size = append(batch, &parcel{file: file}), size+file.Size
	}
	if !wanted {
		return batch
	}
	_ = parallel.Each(len(batch), func(i int) error {
		p := batch[i]
		err := storing.Check(p.file, s.options.Inline)
		if err == nil && len(s.book.Rules.Running) > 0 {
			p.about, err = storing.AboutOf(p.file)
		}
		if err != nil {
			p.result = &storing.Stored{Err: err}
		}
		return nil
	})
	return batch
}

func unsettled(batch []*parcel) []*parcel {
	return slices.DeleteFunc(slices.Clone(batch), func(p *parcel) bool { return p.result != nil })
}

// ship returns only the errors that would befall every later file too.
func (s *sender) ship(ctx context.Context, batch []*parcel, upToDate bool) error {
	contact := s.book.Patient.Signature
	for len(unsettled(batch)) > 0 {
		err := s.Caller.Retry(ctx, calls.On(ledger.ErrExists, ledger.ErrStale), func() error {
			if !upToDate {
				if err := s.update(ctx, s.book); err != nil {
					return err
				}
			}
			if upToDate = false; !bytes.Equal(contact, s.book.Patient.Signature) {
				return ledger.ErrNotGranted.Errorf("patient %q %w: another has replaced it just now", s.book.Patient.Number, ErrNoContact)
			}
			return s.attempt(ctx, batch)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// attempt makes at most one transaction.
func (s *sender) attempt(ctx context.Context, batch []*parcel) error {
	s.markLookalikes(ctx, unsettled(batch))
	if err := s.recognise(ctx, unsettled(batch)); err != nil {
		return err
	}
	var sending []*parcel // the first of each mark, since the next attempt recognises the others
	for _, p := range unsettled(batch) {
		if !p.isMarked() || !slices.ContainsFunc(sending, func(other *parcel) bool { return other.mark == p.mark }) {
			sending = append(sending, p)
		}
	}
	s.address(sending)
	if err := s.pack(ctx, unsettled(sending)); err != nil {
		return err
	}
	sending, err := s.attach(ctx, unsettled(sending))
	if err != nil || len(sending) == 0 {
		return err
	}
	return s.publish(ctx, sending)
}

// address picks at random among the first free addresses that suit a file best, so that two senders seldom encrypt for the same.
func (s *sender) address(parcels []*parcel) {
	const spare = 48
	used, mine := s.book.used(), map[ledger.ID]bool{}
	for _, p := range parcels {
		lost := used[p.address.id] && (!p.address.logged || slices.Contains(s.book.Taken, p.address.id))
		if lost && (p.packed == nil || !p.packed.Published()) {
			p.address, p.packed = address{}, nil
		}
		mine[p.address.id] = true
	}
	free := slices.DeleteFunc(s.book.free(), func(a address) bool { return mine[a.id] })
	near := free[:min(len(free), len(parcels)+spare)]
	rand.Shuffle(len(near), func(i, j int) { near[i], near[j] = near[j], near[i] })
	for _, p := range parcels {
		switch {
		case p.address.id != ledger.ID{}:
		case len(free) > 0:
			worths := lists.Map(free, func(a address) int { return s.book.Rules.worth(a.id, p.about) })
			best := slices.Index(worths, slices.Max(worths))
			p.address = free[best]
			free = slices.Delete(free, best, best+1)
		default:
			p.result = &storing.Stored{Err: ledger.ErrNotReady.Errorf("%w, and fills again when they next open their records", ErrStockEmpty)}
		}
	}
}

func (s *sender) pack(ctx context.Context, parcels []*parcel) error {
	number := s.book.Patient.Number
	malformed := ledger.ErrIntegrity.Errorf("the stock of patient %q holds a malformed address, so make them a new offer", number)
	parcels = slices.DeleteFunc(slices.Clone(parcels), func(p *parcel) bool { return p.packed != nil })
	addresses, err := storing.AddressesFrom(lists.Map(parcels, func(p *parcel) [storing.AddressSize]byte { return p.address.encoded }))
	if err != nil {
		return malformed
	}
	consignments := parallel.Map(len(parcels), func(i int) *storing.Consignment {
		links := sealed.Links{Replaces: s.options.Replaces, Retraction: s.retractionOf(number, addresses[i].ID()).ID}
		return &storing.Consignment{To: addresses[i], File: parcels[i].file, Links: links}
	})
	if err := s.packer.Deposit(ctx, s.options.Inline, consignments...); err != nil {
		return err
	}
	for at, c := range consignments {
		switch p := parcels[at]; {
		case errors.Is(c.Err, storing.ErrOtherLedger):
			err = malformed
		case c.Err != nil:
			p.result = &storing.Stored{Err: c.Err}
		case p.isMarked() && p.mark != markOf(p.file.Name, c.Packed.Note().Content, s.options.Replaces):
			s.packer.Abandon(ctx, c.Packed)
			p.result = &storing.Stored{Err: storing.ErrChanged}
		default:
			p.packed, p.mark = c.Packed, markOf(p.file.Name, c.Packed.Note().Content, s.options.Replaces)
		}
	}
	return err
}

func (s *sender) receiptOf(p *parcel) receipt {
	record, about := p.packed.Record(), p.packed.Note().About()
	return receipt{
		ID: record.ID, Signature: record.Signature, Mark: p.mark, Page: p.address.page, Replaces: s.options.Replaces,
		Name: text.Clip(p.file.Name, shownRunes), Size: record.Size, Title: text.Clip(about.Title, shownRunes), Kind: about.Kind, Date: about.Date,
	}
}

func (s *sender) publish(ctx context.Context, parcels []*parcel) error {
	b, receipts := s.book, lists.Map(parcels, s.receiptOf)
	if s.refused {
		receipts = post.InLetters(receipts)[0]
		parcels = parcels[:len(receipts)]
	}
	var records []*storing.Packed
	for at, listed := range post.InLetters(receipts) {
		letter := post.Plain(s.logOf(b.Patient.Number, b.Patient.Generation).At(b.Letters+at), listed)
		logged, err := s.packer.Own(ctx, letter.To, letter.Letter.Note(), nil)
		if err != nil {
			return err
		}
		records = append(records, logged)
	}
	letters := len(records)
	for _, p := range parcels {
		if !p.packed.Published() {
			records = append(records, p.packed)
		}
	}
	if err := s.packer.Publish(ctx, records...); ledger.CodeOf(err) == ledger.ErrExists {
		s.refused = true
		return cmp.Or(s.noteTaken(ctx), err)
	} else if err != nil {
		return err
	}
	b.Receipts, b.Letters, b.Last = append(b.Receipts, receipts...), b.Letters+letters, records[letters-1].Record().Signature
	for _, p := range parcels {
		p.result = &storing.Stored{ID: p.address.id}
	}
	return nil
}

// noteTaken finds the addresses that were used with no letter in the log, or for another file than it says.
func (s *sender) noteTaken(ctx context.Context) error {
	var ids []ledger.ID
	for at, known := range s.book.Pages {
		ids = append(ids, lists.Map(known.all(s.book.First+at), func(a address) ledger.ID { return a.id })...)
	}
	taken, err := s.Caller.Majority().Taken(ctx, append(ids, lists.Map(s.book.Receipts[max(0, len(s.book.Receipts)-pageSize):], func(r receipt) ledger.ID { return r.ID })...))
	s.book.Taken = slices.Collect(maps.Keys(taken))
	return err
}
