package client

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/index"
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
type move struct {
	from, to *Owner
	arrivals map[ledger.ID]contacts.Arrival // of the records of this pass

	mu     sync.Mutex
	result *Rekeyed
}

const (
	moveAtOnce = 4 * wire.MaxOrders
	// movePasses is for what arrives meanwhile. A thief could go on adding records for ever.
	movePasses = 4
)

func (m *move) run(ctx context.Context) error {
	defer m.from.catalogue.PostponeSaves()()
	defer m.to.catalogue.PostponeSaves()()
	progress.Report(ctx, "ending the old key's rules, tickets and contacts", 0, 0)
	quiet := progress.With(ctx, func(string, int64, int64) {})
	if _, err := m.from.endEverything(quiet); err != nil {
		return err
	}
	for pass := range movePasses + 1 {
		live, erased, err := m.remaining(quiet)
		if err != nil {
			return err
		}
		if pass == 0 { // a run that was killed may have left their blobs
			err = m.from.storing.EraseLetters(quiet, erased...)
		}
		if err = cmp.Or(err, m.endGrants(quiet)); err != nil {
			return err
		}
		if len(live) == 0 {
			return m.tidy(quiet)
		}
		if pass == movePasses {
			break
		}
		m.arrivals = m.from.patient.Arrivals()
		done := 0
		progress.Report(ctx, "moving records", done, len(live))
		err = parallel.Overlap(quiet, slices.Collect(slices.Chunk(live, moveAtOnce)), m.copyAll, func(batch []ledger.ID, copies []copied) error {
			done += len(batch)
			defer progress.Report(ctx, "moving records", done, len(live))
			return m.retire(quiet, copies)
		})
		if err != nil {
			return err
		}
	}
	return ledger.ErrBusy.Errorf("records keep arriving under the old key")
}

// remaining counts what only fills an unused address among the erased.
func (m *move) remaining(ctx context.Context) (live []ledger.ID, erased []owned.Keys, _ error) {
	entries, err := m.from.catalogue.Current(ctx, m.from.c.caller.Majority())
	// Neighbours on the chain share private pages, each of which an erasure rewrites.
	slices.SortStableFunc(entries, func(a, b *index.Entry) int { return cmp.Compare(a.Block, b.Block) })
	for _, entry := range entries {
		if _, isLeft := m.result.Left[entry.ID]; entry.Erased || (entry.Size == 0 && entry.Name == storing.FillerName) {
			erased = append(erased, m.from.catalogue.KeysOf(entry.ID))
		} else if !isLeft {
			live = append(live, entry.ID)
		}
	}
	return live, erased, err
}

// endGrants comes before any copying, which may take hours or leave a record behind.
func (m *move) endGrants(ctx context.Context) error {
	granted := map[string][]ledger.ID{}
	for _, entry := range m.from.catalogue.Seen() {
		for _, party := range entry.Detail().Parties {
			if party.Grant != nil && !party.Revoked {
				granted[party.Provider] = append(granted[party.Provider], entry.ID)
			}
		}
	}
	for provider, ids := range granted {
		for page := range slices.Chunk(ids, wire.MaxOrders) {
			for _, revoked := range m.from.consent.Revoke(ctx, provider, page, time.Time{}) {
				if revoked.Err != nil && ledger.CodeOf(revoked.Err) != ledger.ErrErased {
					return revoked.Err
				}
			}
		}
	}
	return nil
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

// A copied record has an heir under the new key, which a majority shows.
type copied struct{ old, heir ledger.ID }

func (m *move) copyAll(ctx context.Context, ids []ledger.ID) (copies []copied, _ error) {
	byPlace := map[PutOptions][]*Document{}
	for at, opened := range m.from.openAll(ctx, m.from.c.caller.Majority(), ids, ErrRetracted) { // one peer could change a date, or drop a note
		if d := opened.Document; d != nil {
			place := PutOptions{Pool: d.Pool, Inline: d.Inline}
			byPlace[place] = append(byPlace[place], d)
		} else if err := m.leave(ids[at], opened.Err); err != nil {
			return nil, err
		}
	}
	for place, documents := range byPlace {
		files := parallel.Map(len(documents), func(i int) File { return m.fileOf(ctx, documents[i]) })
		for at, stored := range m.to.storing.PutAll(ctx, files, place) {
			if stored.Err == nil {
				copies = append(copies, copied{documents[at].ID, stored.ID})
			} else if err := m.leave(documents[at].ID, stored.Err); err != nil {
				return nil, err
			}
		}
	}
	return copies, nil
}

// fileOf decrypts as it is read. The last read fails unless all of it is verified.
func (m *move) fileOf(ctx context.Context, d *Document) File {
	heritage, _ := d.note.HeritageIn(&d.record)
	if len(heritage.Handovers) == 0 {
		heritage = sealed.Heritage{Published: d.Published, Deposit: d.record.Deposit != nil, CiphertextDigest: d.record.CiphertextDigest, PlaintextDigest: d.record.PlaintextDigest}
	}
	heritage.Contact, heritage.Apart = m.arrivals[d.ID].Provider, m.arrivals[d.ID].Apart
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
	return storing.Moved(d.Size, open, storing.Inheritance{From: m.from.catalogue.KeysOf(d.ID), Note: d.note, Heritage: heritage, DigestKey: digestKey})
}

// retire erases one page of old records while it opens the heirs of the next, and closes that.
func (m *move) retire(ctx context.Context, copies []copied) error {
	prepare := func(ctx context.Context, page []copied) ([]owned.View, error) {
		if err := m.openHeirs(ctx, page); err != nil {
			return nil, err
		}
		return m.close(ctx, lists.Map(page, func(c copied) ledger.ID { return c.old }))
	}
	return parallel.Overlap(ctx, slices.Collect(slices.Chunk(copies, wire.MaxOrders)), prepare, func(_ []copied, views []owned.View) error {
		return m.erase(ctx, views)
	})
}

func (m *move) openHeirs(ctx context.Context, copies []copied) error {
	opened := m.to.openAll(ctx, m.to.c.caller.OnePeer(), lists.Map(copies, func(c copied) ledger.ID { return c.heir }), ErrRetracted)
	return parallel.Each(len(opened), func(i int) error {
		if opened[i].Err != nil {
			return opened[i].Err
		}
		return opened[i].Document.decrypt(ctx, io.Discard)
	})
}

// close ends old records' standing grants, and gives their histories to the new key.
func (m *move) close(ctx context.Context, ids []ledger.ID) ([]owned.View, error) {
	closed := m.from.consent.Close(ctx, ids)
	firsts := lists.Map(closed, func(c consent.Closed) ledger.ID { return c.First })
	histories, err := m.from.earlierHistories(ctx, firsts)
	if err != nil {
		return nil, err
	}
	err = parallel.Limit(4, len(ids), func(at int) error {
		if closed[at].Err != nil || closed[at].View.Events == 0 {
			return closed[at].Err
		}
		history, err := m.from.history(ctx, closed[at].View.Keys)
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
	return lists.Map(closed, func(c consent.Closed) owned.View { return c.View }), m.to.keepHistories(ctx, firsts, histories)
}

func (m *move) erase(ctx context.Context, views []owned.View) error {
	for _, receipt := range m.from.storing.Erase(ctx, views) {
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
	entries, err := m.to.catalogue.Current(ctx, m.to.c.caller.Majority())
	if err != nil {
		return err
	}
	for page := range slices.Chunk(entries, wire.MaxList) {
		if err := m.from.eraseHistories(ctx, lists.Map(page, func(e *index.Entry) ledger.ID { return e.Detail().Lineage.First })); err != nil {
			return err
		}
	}
	return m.from.patient.Advance(ctx, nil, func(ledger.ID) bool { return true })
}
