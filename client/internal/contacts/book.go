package contacts

import (
	"bytes"
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A book is what a sender has read of one contact. It is a cache, which each delivery first checks against a majority.
type book struct {
	Patient  patient
	Receipts []receipt
	Letters  int         // of the log, that they came from
	Last     ledger.Hex  // the signature of the last
	Taken    []ledger.ID // addresses that others have used
	First    int         // the first page that may have a free address
	Pages    []knownPage // from that one on
	Rules    knownRules

	fresh bool // its patient was resolved just now
}

type knownPage struct {
	Signature ledger.Hex
	Addresses []byte // none if it is unread, erased or unsigned
}

func (d *Desk) bookOf(number string) notebook.Note[book] {
	seed := d.generations(number).Seed
	return notebook.Open[book](d.Notes, seed[:], "book/"+d.root.LedgerID.String())
}

// update makes one query while nothing has changed. It fails unless the contact lives.
func (d *Desk) update(ctx context.Context, b *book) error {
	const pagesAhead = 8
	p := &b.Patient
	if !p.Since.IsZero() {
		log, pages := d.logOf(p.Number, p.Generation), d.mailboxOf(p).pages()
		fixed := append(d.lifeSigns(p), log.At(max(0, b.Letters-1)), log.At(b.Letters))
		rules := b.Rules.spotsToCheck(d.mailboxOf(p))
		spots, err := d.Look(ctx, d.Caller.Majority(), slices.Concat(fixed, rules, pages.Run(b.First, len(b.Pages)+pagesAhead))...)
		if err != nil {
			return err
		}
		last, next := spots[len(fixed)-2], spots[len(fixed)-1]
		if p.livesBy(spots) && (b.Letters == 0 || bytes.Equal(last.Signature, b.Last)) {
			if !next.IsFree() {
				if err := d.catchUp(ctx, b); err != nil {
					return err
				}
			}
			if err := d.updateRules(ctx, b, spots[len(fixed):][:len(rules)]); err != nil {
				return err
			}
			return d.updatePages(ctx, b, spots[len(fixed)+len(rules):])
		}
		if b.fresh {
			return ledger.ErrStale.Errorf("the contact of %q has changed just now", p.Number)
		}
	}
	found, err := d.connected(ctx, p.Number)
	if err != nil {
		d.bookOf(p.Number).Delete()
		return err
	}
	*b = book{Patient: *found, fresh: true}
	defer func() { b.fresh = false }()
	return d.update(ctx, b)
}

func (d *Desk) catchUp(ctx context.Context, b *book) error {
	counted, err := d.Count(ctx, d.Caller.Majority(), b.Letters, post.MaxSpots, d.logOf(b.Patient.Number, b.Patient.Generation))
	if err != nil || len(counted[0]) == 0 {
		return err
	}
	receipts, err := d.readLog(ctx, counted[0])
	if err == nil {
		b.Receipts, b.Letters, b.Last = append(b.Receipts, receipts...), b.Letters+len(counted[0]), counted[0][len(counted[0])-1].Signature
	}
	return err
}

// workingStock is how many free addresses a sender wants to know: a transaction's, and enough to tell that the stock is not low.
const workingStock = maxFiles + lowStock

// updatePages takes the spots from the first page on. A free one among them is a top-up that was cut short, and ends nothing.
func (d *Desk) updatePages(ctx context.Context, b *book, spots []post.Spot) error {
	tried := map[int]bool{} // by number
	for {
		end := len(spots)
		for end > 0 && spots[end-1].IsFree() {
			end--
		}
		b.keepSoundPages(spots[:end])
		wanted := b.pagesToRead(spots[:end], tried)
		read, err := d.readPages(ctx, b.Patient.Reply.Key, lists.Map(wanted, func(at int) post.Spot { return spots[at] })...)
		if err != nil {
			return err
		}
		for i, at := range wanted {
			b.Pages[at].Addresses, tried[b.First+at] = read[i], true
		}
		used := b.used()
		for len(b.Pages) > 0 && (spots[0].IsErased() || b.Pages[0].isUsedUp(used)) {
			b.Pages, spots, end, b.First = b.Pages[1:], spots[1:], end-1, b.First+1
		}
		switch {
		case len(b.free()) >= workingStock:
			return nil
		case len(wanted) > 0: // they had less than the log led one to expect
			continue
		case end < len(spots) || b.First+end >= maxCounted:
			return nil
		}
		more, err := d.Look(ctx, d.Caller.Majority(), d.mailboxOf(&b.Patient).pages().Run(b.First+end, 8)...)
		if err != nil {
			return err
		}
		spots = append(spots, more...)
	}
}

// keepSoundPages leaves a page for each spot, with its addresses if they were read from that very record.
func (b *book) keepSoundPages(spots []post.Spot) {
	pages := make([]knownPage, len(spots))
	for at, s := range spots {
		if pages[at].Signature = s.Signature; at < len(b.Pages) && s.IsLive() && bytes.Equal(b.Pages[at].Signature, s.Signature) {
			pages[at] = b.Pages[at]
		}
	}
	b.Pages = pages
}

// pagesToRead returns the places of the first unread pages that, by the log, make up the working stock.
func (b *book) pagesToRead(spots []post.Spot, tried map[int]bool) (wanted []int) {
	logged, expected := map[int]int{}, len(b.free())
	for _, r := range b.Receipts {
		logged[r.Page]++
	}
	for at, s := range spots {
		if expected < workingStock && len(wanted) < wire.MaxOrders && s.IsLive() && b.Pages[at].Addresses == nil && !tried[b.First+at] {
			wanted, expected = append(wanted, at), expected+max(0, pageSize-logged[b.First+at])
		}
	}
	return wanted
}

func (b *book) used() map[ledger.ID]bool {
	return lists.Set(append(lists.Map(b.Receipts, func(r receipt) ledger.ID { return r.ID }), b.Taken...))
}

// An address is decoded only when it is used.
type address struct {
	id      ledger.ID
	encoded [storing.AddressSize]byte
	page    int
	logged  bool // the log already names it for this file
}

func (k knownPage) all(page int) (all []address) {
	for chunk := range slices.Chunk(k.Addresses, storing.AddressSize) {
		encoded := [storing.AddressSize]byte(chunk)
		all = append(all, address{id: storing.IDAt(encoded), encoded: encoded, page: page})
	}
	return all
}

func (k knownPage) isUsedUp(used map[ledger.ID]bool) bool {
	return k.Addresses != nil && !slices.ContainsFunc(k.all(0), func(a address) bool { return !used[a.id] })
}

// free returns the addresses that are not known to be used, in their order and each once.
func (b *book) free() (free []address) {
	used := b.used()
	for at, known := range b.Pages {
		for _, a := range known.all(b.First + at) {
			if !used[a.id] {
				free, used[a.id] = append(free, a), true
			}
		}
	}
	return free
}
