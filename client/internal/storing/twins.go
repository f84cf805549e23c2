package storing

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A likeness is what two equal files share that can be known without reading them.
type likeness struct {
	name string
	size int64
}

// likenessOf takes a name for the same however its accents are spelt, since that changes when a folder passes through a Mac.
func likenessOf(name string, size int64) likeness { return likeness{text.Compose(name), size} }

type fingerprint struct {
	name    string
	content ledger.Hash
	former  ledger.ID
}

// A twinFinder has the owner's live records that are like the files of one put. The index only says
// where to look, and the ledger decides, so this works on any device. A nil one finds none.
type twinFinder struct {
	o       Owner
	options Options
	moving  bool // then a majority is asked, since nobody would tidy up after a peer that hid a twin

	mu    sync.Mutex
	seen  map[ledger.ID]bool
	alike map[likeness][]*owned.View
}

func (o Owner) findTwins(ctx context.Context, files []File, options Options) (*twinFinder, error) {
	m := &twinFinder{o: o, options: options, seen: map[ledger.ID]bool{}, alike: map[likeness][]*owned.View{}}
	for _, file := range files {
		m.alike[likenessOf(file.Name, file.Size)], m.moving = nil, file.inheritance != nil
	}
	return calls.WithSecondOpinion(ctx, o.Caller.OnePeer(), func(ctx context.Context, from calls.Source) (*twinFinder, error) {
		if err := o.Catalogue.Count(ctx, from); err != nil {
			return nil, err
		}
		return m, m.refresh(ctx, from)
	})
}

// refresh looks at the records that the catalogue has learnt of since the last time.
func (m *twinFinder) refresh(ctx context.Context, from calls.Source) error {
	if m == nil {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.moving {
		from = m.o.Caller.Majority()
	}
	entries, err := m.o.Catalogue.Named(ctx, from, func(id ledger.ID) bool { return m.seen[id] })
	if err != nil {
		return err
	}
	news := slices.DeleteFunc(slices.Clone(m.o.Uncounted), func(k owned.Keys) bool { return m.seen[k.ID] })
	for _, entry := range entries {
		if _, wanted := m.alike[likenessOf(entry.Name, entry.Size)]; wanted {
			news = append(news, m.o.Catalogue.KeysOf(entry.ID))
		} else {
			m.seen[entry.ID] = true
		}
	}
	for page := range slices.Chunk(news, wire.MaxList) {
		views, err := m.o.Catalogue.Views(ctx, from, page)
		if err != nil {
			return err
		}
		views = slices.DeleteFunc(views, func(v owned.View) bool {
			// A depositor's word about the content is not to be trusted.
			_, wanted := m.alike[likenessOf(v.Opened.Name, v.Record.Size)]
			return !wanted || v.Record.Pool != m.options.Pool || v.Record.Inline != m.options.Inline || v.Record.Deposit != nil
		})
		// One peer could show a record that was signed and never committed, or is erased.
		agreed, err := m.o.Caller.Outcomes(ctx, lists.Map(views, func(v owned.View) ledger.ID { return v.ID }))
		if err != nil {
			return err
		}
		outcomes := agreed.Value()
		for i, v := range views {
			if like := likenessOf(v.Opened.Name, v.Record.Size); outcomes[i].Tombstone == nil && bytes.Equal(outcomes[i].Signature, v.Record.Signature) {
				m.alike[like] = append(m.alike[like], &v)
			}
		}
		for _, k := range page {
			m.seen[k.ID] = true
		}
	}
	return nil
}

// ignore spares refresh a record that this put has just stored.
func (m *twinFinder) ignore(id ledger.ID) {
	if m != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.seen[id] = true
	}
}

// findFile returns the record that holds the file, or the zero ID.
func (m *twinFinder) findFile(ctx context.Context, file File) (ledger.ID, error) {
	return m.find(ctx, likenessOf(file.Name, file.Size), file.inheritance.former(), func() (ledger.Hash, error) { return DigestOf(ctx, file) })
}

// find takes, for a file that is being moved, only the record that was made from the same former one.
func (m *twinFinder) find(ctx context.Context, like likeness, former ledger.ID, contentOf func() (ledger.Hash, error)) (ledger.ID, error) {
	if m == nil {
		return ledger.ID{}, nil
	}
	m.mu.Lock()
	candidates := slices.DeleteFunc(slices.Clone(m.alike[like]), func(v *owned.View) bool {
		return former != ledger.ID{} && former != v.Heritage().FormerID()
	})
	m.mu.Unlock()
	if len(candidates) == 0 {
		return ledger.ID{}, nil
	}
	content, err := contentOf()
	for _, v := range candidates {
		if err != nil || v.Opened.Content != content {
			continue
		}
		// Storing the original again is the cure for a lost or damaged blob.
		if damage := m.o.Ciphertexts.Check(ctx, &v.Record); damage == nil {
			return v.ID, nil
		} else if code := ledger.CodeOf(damage); code != ledger.ErrIntegrity && code != ledger.ErrErased {
			return ledger.ID{}, damage
		}
	}
	return ledger.ID{}, err
}
