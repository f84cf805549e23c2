package client

import (
	"cmp"
	"context"
	"io"
	"iter"
	"slices"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A batch is some records on their way through a move, with the two keys' excerpts for them. Each stage fills the next list.
type batch struct {
	from, to *Owner

	documents []*Document
	copies    []copied
	closed    []owned.View
}

// A copied record has an heir under the new key, which a majority shows.
type copied struct {
	old, heir ledger.ID
	block     uint64 // the old one's
}

func (m *move) open(ctx context.Context, page owned.Page) (batch, error) {
	keys := slices.DeleteFunc(page.In(wire.Published), func(k owned.Keys) bool { return m.isLeft(k.ID) })
	keys, err := withoutErased(ctx, m.from.c, keys, func(k owned.Keys) ledger.ID { return k.ID })
	if err != nil {
		return batch{}, err
	}
	b := batch{from: m.from.excerpt(0, keys)}
	ids := lists.Map(keys, func(k owned.Keys) ledger.ID { return k.ID })
	for at, opened := range b.from.openAll(ctx, m.from.c.caller.Majority(), ids, ErrRetracted) { // one peer could change a date, or drop a note
		if opened.Document != nil {
			b.documents = append(b.documents, opened.Document)
		} else if err := m.leave(ids[at], opened.Err); err != nil {
			return b, err
		}
	}
	return b, nil
}

func (m *move) copyAll(ctx context.Context, b batch) (batch, error) {
	if len(b.documents) == 0 {
		return b, nil
	}
	if err := m.heirs.catchUp(ctx, m.to); err != nil {
		return b, err
	}
	// That has forgotten the heirs of erased records, which another run may have moved since they were opened.
	live, err := withoutErased(ctx, m.from.c, b.documents, func(d *Document) ledger.ID { return d.ID })
	if err != nil {
		return b, err
	}
	byPlace := map[PutOptions][]*Document{}
	for _, d := range live {
		place := PutOptions{Pool: d.Pool, Inline: d.Inline}
		byPlace[place] = append(byPlace[place], d)
	}
	b.to, b.documents = m.heirs.excerptOf(m.to), nil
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

// inTransactions cuts batches down to what one erasure takes.
func inTransactions(batches iter.Seq2[batch, error]) iter.Seq2[batch, error] {
	return func(yield func(batch, error) bool) {
		for b, err := range batches {
			if err != nil {
				yield(b, err)
				return
			}
			for copies := range slices.Chunk(b.copies, wire.MaxOrders) {
				if !yield(batch{from: b.from, to: b.to, copies: copies}, nil) {
					return
				}
			}
		}
	}
}

// closeAll readies old records for their erasure, once their heirs have opened.
func closeAll(ctx context.Context, b batch) (_ batch, err error) {
	if err = b.openHeirs(ctx); err == nil {
		b.closed, err = b.close(ctx)
	}
	return b, err
}

func (b batch) openHeirs(ctx context.Context) error {
	opened := b.to.openAll(ctx, b.to.c.caller.OnePeer(), lists.Map(b.copies, func(c copied) ledger.ID { return c.heir }), ErrRetracted)
	return parallel.Each(len(opened), func(i int) error {
		if opened[i].Err != nil {
			return opened[i].Err
		}
		return opened[i].Document.decrypt(ctx, io.Discard)
	})
}

// close ends old records' standing grants, and gives their histories to the new key.
func (b batch) close(ctx context.Context) ([]owned.View, error) {
	ids := lists.Map(b.copies, func(c copied) ledger.ID { return c.old })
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

func (m *move) erase(ctx context.Context, b batch) error {
	for _, receipt := range b.from.storing.Erase(ctx, b.closed) {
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
