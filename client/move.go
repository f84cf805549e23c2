package client

import (
	"cmp"
	"context"
	"io"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A move takes one seed's records to another. Each step is safe to repeat, and an old record is erased only after all the others.
// It walks through both keys' records and uses neither's index, so its memory does not grow with them.
type move struct {
	from, to *Owner
	heirs    heirs

	mu     sync.Mutex
	result *Rekeyed
}

// movePasses is for what arrives meanwhile. A thief could go on adding records for ever.
const movePasses = 4

func (m *move) run(ctx context.Context) error {
	progress.Report(ctx, "ending the old key's rules, tickets and contacts", 0, 0)
	quiet := progress.With(ctx, func(string, int64, int64) {})
	if _, err := m.from.endEverything(quiet); err != nil {
		return err
	}
	for pass := 0; ; pass++ {
		live, err := m.secure(quiet, pass == 0)
		switch {
		case err != nil:
			return err
		case live == 0:
			return m.tidy(quiet)
		case pass == movePasses:
			return ledger.ErrBusy.Errorf("records keep arriving under the old key")
		}
		if err := m.from.catalogue.DeleteIndex(quiet); err != nil {
			return err
		}
		done := 0
		progress.Report(ctx, "moving records", done, live)
		err = parallel.Overlap(quiet, m.movable(quiet, live), m.copyAll, func(page owned.Page, b batch) error {
			done += len(page.Spots)
			defer progress.Report(ctx, "moving records", min(done, live), live)
			return m.retire(quiet, b)
		})
		if err != nil {
			return err
		}
	}
}

// secure ends all grants before any copying, which may take hours or leave a record behind. It returns how many records are to be moved.
func (m *move) secure(ctx context.Context, isFirst bool) (live int, _ error) {
	for page := range m.from.catalogue.Walk(ctx) {
		views, err := m.from.liveViews(ctx, page)
		if err != nil {
			return 0, err
		}
		if err := m.endGrants(ctx, views); err != nil {
			return 0, err
		}
		var spent []owned.Keys
		if isFirst { // a run that was killed may have left their blobs
			spent = page.Where(owned.Spot.IsErased)
		}
		for _, v := range views {
			if v.Record.Size == 0 && v.Opened.Name == storing.FillerName {
				spent = append(spent, v.Keys)
			} else if !m.isLeft(v.ID) {
				live++
			}
		}
		if err := m.from.storing.EraseLetters(ctx, spent...); err != nil {
			return 0, err
		}
	}
	return live, nil
}

func (m *move) endGrants(ctx context.Context, views []owned.View) error {
	granted := map[string][]ledger.ID{}
	for _, party := range grantsIn(views) {
		if !party.Revoked {
			granted[party.Provider] = append(granted[party.Provider], party.Record)
		}
	}
	from := m.from.excerpt(0, lists.Map(views, func(v owned.View) owned.Keys { return v.Keys }))
	for provider, ids := range granted {
		for page := range slices.Chunk(ids, wire.MaxOrders) {
			for _, revoked := range from.consent.Revoke(ctx, provider, page, time.Time{}) {
				if revoked.Err != nil && ledger.CodeOf(revoked.Err) != ledger.ErrErased {
					return revoked.Err
				}
			}
		}
	}
	return nil
}

// liveViews returns a majority's account of a page's records, or the page's error.
func (o *Owner) liveViews(ctx context.Context, page owned.Page) ([]owned.View, error) {
	if page.Err != nil {
		return nil, page.Err
	}
	return o.catalogue.Views(ctx, o.c.caller.Majority(), page.Where(owned.Spot.IsLive))
}

func grantsIn(views []owned.View) (parties []wire.Party) {
	for _, v := range views {
		parties = append(parties, v.Parties...)
	}
	return slices.DeleteFunc(parties, func(p wire.Party) bool { return p.Grant == nil })
}

// movable leaves only the records to be moved in each page. It ends once it has given so many, or a thief could keep it going.
func (m *move) movable(ctx context.Context, count int) iter.Seq[owned.Page] {
	return func(yield func(owned.Page) bool) {
		for page := range m.from.catalogue.Walk(ctx) {
			page.Spots = slices.DeleteFunc(page.Spots, func(s owned.Spot) bool { return !s.IsLive() || m.isLeft(s.ID) })
			if len(page.Spots) == 0 && page.Err == nil {
				continue
			}
			if count -= len(page.Spots); !yield(page) || count <= 0 {
				return
			}
		}
	}
}

func (m *move) isLeft(id ledger.ID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, isLeft := m.result.Left[id]
	return isLeft
}

// leave notes a fault of one record's, and returns any other.
func (m *move) leave(id ledger.ID, err error) error {
	switch ledger.CodeOf(err) {
	case ledger.ErrErased:
		return nil
	case ledger.ErrIntegrity:
		m.mu.Lock()
		defer m.mu.Unlock()
		m.result.Left[id] = err.Error()
		return nil
	}
	return err
}

// A batch is one page of a move, with the two keys' excerpts for it.
type batch struct {
	from, to *Owner
	copies   []copied
}

// A copied record has an heir under the new key, which a majority shows.
type copied struct {
	old, heir ledger.ID
	block     uint64 // the old one's
}

func (m *move) copyAll(ctx context.Context, page owned.Page) (b batch, _ error) {
	if page.Err != nil {
		return b, page.Err
	}
	if err := m.heirs.catchUp(ctx, m.to); err != nil { // before opening, which then fails for any record that another run has moved
		return b, err
	}
	b.from, b.to = m.from.excerpt(0, page.Where(owned.Spot.IsLive)), m.heirs.excerptOf(m.to)
	ids := lists.Map(page.Spots, func(s owned.Spot) ledger.ID { return s.ID })
	byPlace := map[PutOptions][]*Document{}
	for at, opened := range b.from.openAll(ctx, m.from.c.caller.Majority(), ids, ErrRetracted) { // one peer could change a date, or drop a note
		if d := opened.Document; d != nil {
			place := PutOptions{Pool: d.Pool, Inline: d.Inline}
			byPlace[place] = append(byPlace[place], d)
		} else if err := m.leave(ids[at], opened.Err); err != nil {
			return b, err
		}
	}
	arrivalOf := m.from.patient.ArrivalOf()
	for place, documents := range byPlace {
		files := parallel.Map(len(documents), func(i int) File {
			d := documents[i]
			keys := b.from.catalogue.KeysOf(d.ID)
			return movedFile(ctx, d, keys, arrivalOf(d.Info, keys.Seed()))
		})
		for at, stored := range b.to.storing.PutAll(ctx, files, place) {
			if old := documents[at]; stored.Err == nil {
				b.copies = append(b.copies, copied{old.ID, stored.ID, old.Block})
			} else if err := m.leave(old.ID, stored.Err); err != nil {
				return b, err
			}
		}
	}
	// Neighbours on the chain share private pages, each of which an erasure rewrites.
	slices.SortFunc(b.copies, func(one, other copied) int { return cmp.Compare(one.block, other.block) })
	m.heirs.retiring = lists.Set(lists.Map(b.copies, func(c copied) ledger.ID { return c.heir }))
	return b, nil
}

// movedFile decrypts as it is read. The last read fails unless all of it is verified.
func movedFile(ctx context.Context, d *Document, keys owned.Keys, arrival contacts.Arrival) File {
	heritage, _ := d.note.HeritageIn(&d.record)
	if len(heritage.Handovers) == 0 {
		heritage = sealed.Heritage{Published: d.Published, Deposit: d.record.Deposit != nil, CiphertextDigest: d.record.CiphertextDigest, PlaintextDigest: d.record.PlaintextDigest}
	}
	heritage.Contact, heritage.Apart = arrival.Provider, arrival.Apart
	digestKey := new(crypto.DigestKey)
	open := func() (io.ReadCloser, error) {
		reader, writer := io.Pipe()
		go func() {
			first, err := d.decryptAsFirst(ctx, writer)
			if err == nil {
				*digestKey = first
			}
			writer.CloseWithError(err)
		}()
		return reader, nil
	}
	return storing.Moved(d.Size, open, storing.Inheritance{From: keys, Note: d.note, Heritage: heritage, DigestKey: digestKey})
}

// retire erases one page of old records while it opens the heirs of the next, and closes that.
func (m *move) retire(ctx context.Context, b batch) error {
	prepare := func(ctx context.Context, page []copied) ([]owned.View, error) {
		if err := b.openHeirs(ctx, page); err != nil {
			return nil, err
		}
		return b.close(ctx, lists.Map(page, func(c copied) ledger.ID { return c.old }))
	}
	return parallel.Overlap(ctx, slices.Chunk(b.copies, wire.MaxOrders), prepare, func(_ []copied, views []owned.View) error {
		return m.count(b.from.storing.Erase(ctx, views))
	})
}

func (b batch) openHeirs(ctx context.Context, copies []copied) error {
	opened := b.to.openAll(ctx, b.to.c.caller.OnePeer(), lists.Map(copies, func(c copied) ledger.ID { return c.heir }), ErrRetracted)
	return parallel.Each(len(opened), func(i int) error {
		if opened[i].Err != nil {
			return opened[i].Err
		}
		return opened[i].Document.decrypt(ctx, io.Discard)
	})
}

// close ends old records' standing grants, and gives their histories to the new key.
func (b batch) close(ctx context.Context, ids []ledger.ID) ([]owned.View, error) {
	closed := b.from.consent.Close(ctx, ids)
	firsts := lists.Map(closed, func(c consent.Closed) ledger.ID { return c.First })
	histories, err := b.from.earlierHistories(ctx, firsts)
	if err != nil {
		return nil, err
	}
	err = parallel.Limit(4, len(ids), func(at int) error {
		if closed[at].Err != nil || closed[at].View.Events == 0 {
			return closed[at].Err
		}
		history, err := b.from.history(ctx, closed[at].View.Keys)
		if err == nil && len(history) < closed[at].View.Events {
			err = ledger.ErrStale.Errorf("the peers are behind in the history of %s", ids[at].Short())
		}
		histories[at] = append(histories[at], history...)
		return err
	})
	if err != nil {
		return nil, err
	}
	for at := range firsts {
		if len(histories[at]) > 0 {
			firsts[at] = cmp.Or(firsts[at], ids[at])
		}
	}
	return lists.Map(closed, func(c consent.Closed) owned.View { return c.View }), b.to.keepHistories(ctx, firsts, histories)
}

func (m *move) count(receipts []storing.Receipt) error {
	for _, receipt := range receipts {
		if receipt.Err != nil {
			return receipt.Err
		}
		m.result.Moved++
		if receipt.Inline {
			m.result.Inline++
		}
	}
	return nil
}

// tidy erases what the old key still has of its rules, and of histories from before it.
func (m *move) tidy(ctx context.Context) error {
	hasHistories, err := m.from.wasHeir(ctx)
	if hasHistories && err == nil {
		err = m.eraseHistories(ctx)
	}
	if err != nil {
		return err
	}
	return m.from.patient.Advance(ctx, nil, func(ledger.ID) bool { return true })
}

func (m *move) eraseHistories(ctx context.Context) error {
	for page := range m.to.catalogue.Walk(ctx) {
		views, err := m.to.liveViews(ctx, page)
		if err != nil {
			return err
		}
		if err := m.from.eraseHistories(ctx, lists.Map(views, func(v owned.View) ledger.ID { return heritageIn(v).FirstID() })); err != nil {
			return err
		}
	}
	return nil
}
