package client

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A NewsKind is what has happened at a desk.
type NewsKind string

// The kinds of news.
const (
	NewsGranted  NewsKind = "granted"
	NewsAccepted NewsKind = "accepted"
	NewsEnded    NewsKind = "ended"
	NewsLowStock NewsKind = "low-stock" // fewer than 64 addresses are left
)

// News is one thing that has happened.
type News struct {
	Kind   NewsKind  `json:"kind"`
	Number string    `json:"number,omitempty"` // a grant that no contact made has none
	Record ledger.ID `json:"record,omitzero"`  // of a grant
}

// A Feed is a desk's news, from when it was made. It keeps nothing between runs, and is for one caller at a time.
type Feed struct {
	desk    *Desk
	lookout *contacts.Lookout
	height  uint64
	swept   time.Time // when it last looked at everything
	marks   string    // of the inbox
	granted map[ledger.ID]bool
	waiting []News
}

// News starts a feed. What was so before it returns is no news.
func (d *Desk) News(ctx context.Context) (*Feed, error) {
	writes, err := d.provider.c.caller.Ledger.Writes(ctx, 0)
	if err != nil {
		return nil, err
	}
	f := &Feed{desk: d, height: writes.Height, swept: time.Now()}
	if f.lookout, err = d.contacts.Lookout(ctx); err != nil {
		return nil, err
	}
	return f, f.findGrants(ctx, true)
}

// Next waits for news. It outlasts outages.
func (f *Feed) Next(ctx context.Context) (News, error) {
	for len(f.waiting) == 0 {
		if err := f.look(ctx); err != nil && ledger.CodeOf(err) != ledger.ErrUnavailable {
			return News{}, err
		}
		if len(f.waiting) > 0 {
			break
		}
		if err := calls.Sleep(ctx, time.Second); err != nil {
			return News{}, err
		}
	}
	next := f.waiting[0]
	f.waiting = f.waiting[1:]
	return next, nil
}

// look takes one peer's word for what the blocks wrote, so now and then it looks at everything.
func (f *Feed) look(ctx context.Context) error {
	const sweepEvery = 10 * time.Minute
	writes, err := f.desk.provider.c.caller.Ledger.Writes(ctx, f.height)
	if err != nil {
		return err
	}
	var written wire.Written
	if !writes.Unknown && writes.Height >= f.height && time.Since(f.swept) < sweepEvery {
		if written = writes.Set(); len(written) == 0 {
			return nil
		}
	}
	changes, err := f.lookout.Changes(ctx, written)
	if err != nil {
		return err
	}
	for _, change := range changes {
		kind := map[ContactState]NewsKind{ContactConnected: NewsAccepted, ContactEnded: NewsEnded}[change.State]
		if change.LowStock {
			kind = NewsLowStock
		}
		f.waiting = append(f.waiting, News{Kind: kind, Number: change.Number})
	}
	if err := f.findGrants(ctx, written == nil); err != nil {
		return err
	}
	if f.height = writes.Height; written == nil {
		f.swept = time.Now()
	}
	return nil
}

// findGrants counts a grant as news if the record could not be read before.
func (f *Feed) findGrants(ctx context.Context, anyway bool) error {
	d := f.desk
	marks, err := calls.Query(ctx, d.provider.c.caller.Majority(), functions.GetInboxMarks.Call())
	if err != nil || (marks[d.name] == f.marks && !anyway) {
		return err
	}
	shared, filings, err := d.provider.shared(ctx)
	if err != nil {
		return err
	}
	var news []News
	granted := map[ledger.ID]bool{}
	for _, s := range shared {
		if !d.isOurs(s) {
			continue
		}
		if granted[s.Record] = true; f.granted == nil || f.granted[s.Record] {
			continue
		}
		number, err := d.numberOf(ctx, s.Record, filings[s.Record])
		if err != nil {
			return err
		}
		news = append(news, News{NewsGranted, number, s.Record})
	}
	f.marks, f.granted, f.waiting = marks[d.name], granted, append(f.waiting, news...)
	return nil
}
