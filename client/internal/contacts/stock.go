package contacts

import (
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Page n holds the addresses from n·pageSize on, so two devices that top up at once issue the same ones.
const (
	pageSize   = 128
	fullStock  = 512
	lowStock   = 64                   // below which the desk's news says so
	firstPages = fullStock / pageSize // which are issued with the acceptance
)

// issue returns the next pages, each with the patient's own note that it was issued.
func (t *tie) issue(ctx context.Context, pages int) (letters []post.Outgoing) {
	var done atomic.Int64
	for n := t.pages; n < t.pages+pages; n++ {
		addresses := slices.Concat(parallel.Map(pageSize, func(i int) []byte {
			progress.Report(ctx, "making addresses", done.Add(1), int64(pages*pageSize))
			return storing.AddressOf(t.stock().At(n*pageSize + i)).Bytes()
		})...)
		letter := post.Plain(t.mailbox().pages().At(n), post.Parcel{Digest: sha256.Sum256(addresses)}).SignedWith(t.key())
		letter.Content = addresses
		letters = append(letters, post.Plain(t.issued().At(n), struct{}{}), letter)
	}
	return letters
}

// TopUp fills the stock of each contact that has used a page's worth of it, by what the catalogue last saw.
func (p *Patient) TopUp(ctx context.Context) error {
	ties := slices.DeleteFunc(p.known(), func(t *tie) bool { return !t.isConnected() || t.restored })
	// Pages are seldom harmed, so a run of commands looks at them once.
	checked := notebook.Open[time.Time](p.Notes, p.seed[:], "pages-checked")
	if len(ties) == 0 {
		return nil
	}
	if time.Since(checked.Load()).Abs() < time.Minute {
		ties = slices.DeleteFunc(ties, func(t *tie) bool { return fullStock-p.contactOf(t).Stock < pageSize })
	} else {
		checked.Save(time.Now())
	}
	usable, err := p.usable(ctx, ties)
	if err != nil {
		return err
	}
	sent := false
	for at, t := range ties {
		if lacking := fullStock - usable[at]; lacking >= pageSize {
			sent, err = true, errors.Join(err, p.sendStock(ctx, t, (lacking+pageSize-1)/pageSize))
		}
	}
	if sent { // so that the new addresses are known, and get advance orders
		err = errors.Join(err, p.catalogue.CountAll(ctx, p.Caller.OnePeer()))
	}
	return err
}

// sendStock notes the pages first: an endorser could publish a page alone, and what came to it would stay unseen.
func (p *Patient) sendStock(ctx context.Context, t *tie, pages int) error {
	var notes, letters []post.Outgoing
	for _, letter := range t.issue(ctx, pages) {
		if letter.Content == nil {
			notes = append(notes, letter)
		} else {
			letters = append(letters, letter)
		}
	}
	if err := p.SendMissing(ctx, notes...); err != nil {
		return err
	}
	return p.SendMissing(ctx, letters...)
}

// usable counts each contact's unused addresses, in the pages that the provider can still read. Either side can erase or fill one.
func (p *Patient) usable(ctx context.Context, ties []*tie) ([]int, error) {
	type open struct{ tie, unused int }
	var pages []open
	var keys []owned.Keys
	for at, t := range ties {
		used := p.catalogue.Used(t.stock().Seed)
		for n := range t.pages {
			unused := pageSize
			for _, isUsed := range used[min(len(used), n*pageSize):min(len(used), (n+1)*pageSize)] {
				if isUsed {
					unused--
				}
			}
			if unused > 0 {
				pages, keys = append(pages, open{at, unused}), append(keys, t.mailbox().pages().At(n))
			}
		}
	}
	sound, err := p.soundPages(ctx, keys, func(at int) ledger.PublicKey { return owned.PublicOf(ties[pages[at].tie].key()) })
	usable := make([]int, len(ties))
	for at, isSound := range sound {
		if isSound {
			usable[pages[at].tie] += pages[at].unused
		}
	}
	return usable, err
}

// soundPages reads only the pages that it has not found sound before. Where one peer says that a page is not, a majority decides.
func (p *Patient) soundPages(ctx context.Context, keys []owned.Keys, keyOf func(at int) ledger.PublicKey) ([]bool, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	note := notebook.Open[map[string]bool](p.Notes, p.seed[:], "pages")
	before, now := note.Load(), map[string]bool{}
	spots, err := p.Look(ctx, p.Caller.OnePeer(), keys...)
	if err == nil && slices.ContainsFunc(spots, func(s post.Spot) bool { return !before[s.Name()] || !s.IsLive() }) {
		spots, err = p.Look(ctx, p.Caller.Majority(), keys...)
	}
	if err != nil {
		return nil, err
	}
	unread := lists.Map(spots, func(s post.Spot) post.Spot {
		if before[s.Name()] {
			return post.Spot{}
		}
		return s
	})
	letters, err := p.Read(ctx, p.Caller.OnePeer(), unread...)
	if err != nil {
		return nil, err
	}
	sound := make([]bool, len(keys))
	for at, s := range spots {
		if sound[at] = s.IsLive() && (before[s.Name()] || letters[at].IsSignedWith(keyOf(at))); sound[at] {
			now[s.Name()] = true
		}
	}
	if !maps.Equal(now, before) {
		note.Save(now)
	}
	return sound, nil
}

// readPages returns the addresses of each, and nothing of one that the patient did not sign.
func (d *Desk) readPages(ctx context.Context, key ledger.PublicKey, spots ...post.Spot) ([][]byte, error) {
	return d.signedContents(ctx, key, spots, func(letter post.Received) bool { return letter.Record.Size == pageSize*storing.AddressSize })
}

// signedContents decrypts only the records whose letters the patient signed, and that are wanted.
func (d *Desk) signedContents(ctx context.Context, key ledger.PublicKey, spots []post.Spot, wanted func(post.Received) bool) ([][]byte, error) {
	letters, err := d.Read(ctx, d.Caller.OnePeer(), spots...)
	if err != nil {
		return nil, err
	}
	var sound []int
	for at, letter := range letters {
		if letter.IsSignedWith(key) && wanted(letter) {
			sound = append(sound, at)
		}
	}
	opened, err := d.Contents(ctx, lists.Map(sound, func(at int) post.Received { return letters[at] })...)
	contents := make([][]byte, len(spots))
	for i, content := range opened {
		contents[sound[i]] = content
	}
	return contents, err
}
