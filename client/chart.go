package client

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// claimed is a desk's grants, by the numbers that they claim to belong under. It holds until the next grant.
type claimed struct {
	mu       sync.Mutex
	mark     string // of the inbox
	byNumber map[string][]Shared
	filings  map[ledger.ID][]sealed.Filing
}

func (d *Desk) claims(ctx context.Context) (map[string][]Shared, map[ledger.ID][]sealed.Filing, error) {
	marks, err := calls.Query(ctx, d.provider.c.caller.Majority(), functions.GetInboxMarks.Call())
	if err != nil {
		return nil, nil, err
	}
	c := &d.claimed
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byNumber != nil && c.mark == marks[d.name] {
		return c.byNumber, c.filings, nil
	}
	shared, filings, err := d.provider.shared(ctx)
	if err != nil {
		return nil, nil, err
	}
	c.mark, c.byNumber, c.filings = marks[d.name], map[string][]Shared{}, filings
	for _, s := range slices.DeleteFunc(shared, func(s Shared) bool { return !d.isOurs(s) }) {
		for _, number := range lists.Distinct(lists.Map(filings[s.Record], func(f sealed.Filing) string { return f.Number })) {
			c.byNumber[number] = append(c.byNumber[number], s)
		}
	}
	return c.byNumber, c.filings, nil
}

// Numbers returns, in order, those under which a fitting record may be shared. Anyone can name a number in a grant, so ask Shared about each.
func (d *Desk) Numbers(ctx context.Context, fits func(*Info) bool) ([]string, error) {
	byNumber, _, err := d.claims(ctx)
	numbers := slices.DeleteFunc(slices.Collect(maps.Keys(byNumber)), func(number string) bool {
		return !slices.ContainsFunc(byNumber[number], func(s Shared) bool { return fits(s.Info) })
	})
	slices.Sort(numbers)
	return numbers, err
}

// Shared returns the live grants that a number's contact has made. It claims nothing: open them with the Provider.
// While no new grant has come, a Desk that is kept asks only about that patient's records.
func (d *Desk) Shared(ctx context.Context, number string) ([]Shared, error) {
	return d.SharedWhere(ctx, number, func(*Info) bool { return true })
}

// SharedWhere is Shared, and asks only about the records that fit.
func (d *Desk) SharedWhere(ctx context.Context, number string, fits func(*Info) bool) ([]Shared, error) {
	number, isFiled, err := d.contacts.Filed(ctx, number)
	if err != nil {
		return nil, err
	}
	byNumber, filings, err := d.claims(ctx)
	if err != nil {
		return nil, err
	}
	var candidates []Shared
	for _, s := range byNumber[number] {
		if fits(s.Info) && isFiled(s.Record, filings[s.Record]) {
			info := *s.Info
			s.Info = &info
			candidates = append(candidates, s)
		}
	}
	live := []Shared{}
	for page := range slices.Chunk(candidates, wire.MaxClaim) {
		ids := lists.Map(page, func(s Shared) ledger.ID { return s.Record })
		for at, g := range d.provider.consent.Granted(ctx, d.provider.c.caller.Majority(), ids) {
			if g.Err == nil {
				live = append(live, page[at])
			} else if !consent.IsAboutOneGrant(g.Err) {
				return nil, g.Err
			}
		}
	}
	return live, d.provider.markSuperseded(ctx, live)
}
