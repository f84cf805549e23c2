package contacts

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	advanceAhead = 64 // addresses that get an order
	// recentAdvances is how many of a mailbox's last letters count.
	recentAdvances = 64
)

// An advance is the letter beside a blob of advance orders, one on each line. Only the last of a rule counts.
type advance struct {
	post.Parcel
	consent.Warrant
	Keys      ledger.Hash `json:"keys"`
	Addresses []ledger.ID `json:"addresses"`
}

// A filedAdvance is one that the patient has signed, with where it lies.
type filedAdvance struct {
	advance
	Counter int
}

// readAdvances returns the mailbox's recent letters, oldest first, and its spots from a counter on.
func readAdvances(ctx context.Context, office post.Office, from calls.Source, m mailbox, key ledger.PublicKey, start int) (found []filedAdvance, spots []post.Spot, _ error) {
	counted, err := office.Count(ctx, from, start, maxCounted, m.advances())
	if err != nil {
		return nil, nil, err
	}
	spots = counted[0]
	first := max(0, len(spots)-recentAdvances)
	letters, err := office.Read(ctx, office.Caller.OnePeer(), spots[first:]...)
	for at, letter := range letters {
		if body, ok := post.BodyOf[advance](letter); ok && letter.IsSignedWith(key) {
			found = append(found, filedAdvance{body, start + first + at})
		}
	}
	return found, spots, err
}

// latestOfEach keeps each rule's last letter.
func latestOfEach(all []filedAdvance) (latest []filedAdvance) {
	for _, a := range all {
		latest = append(slices.DeleteFunc(latest, func(b filedAdvance) bool { return b.Condition.Record == a.Condition.Record }), a)
	}
	return latest
}

// Advance leaves each connected contact orders for its next addresses under each rule, where few are left. It erases the letters that
// those replace, and those of rules that are over. It goes by what the catalogue last saw.
func (p *Patient) Advance(ctx context.Context, rules []consent.Advancer, isOver func(rule ledger.ID) bool) (err error) {
	for _, t := range p.known() {
		if t.restored {
			continue
		}
		wanted := rules
		if !t.isConnected() {
			wanted = nil
		}
		err = errors.Join(err, p.Caller.Retry(ctx, post.UntilFree, func() error { return p.advance(ctx, t, wanted, isOver) }))
	}
	return err
}

func (p *Patient) advance(ctx context.Context, t *tie, rules []consent.Advancer, isOver func(ledger.ID) bool) error {
	box := t.mailbox().advances()
	all, spots, err := readAdvances(ctx, p.Office, p.Caller.Majority(), t.mailbox(), owned.PublicOf(t.key()), 0)
	if err != nil {
		return err
	}
	var letters []post.Outgoing
	if len(rules) > 0 && len(spots) < maxCounted {
		next := p.nextAddresses(t)
		for _, rule := range rules {
			if lacksOrders(rule, latestOfEach(all), next) {
				body, content, err := t.ordersFor(ctx, rule, next)
				if err != nil {
					return err
				}
				counter := len(spots) + len(letters)
				letter := post.Plain(box.At(counter), body).SignedWith(t.key())
				letter.Content = content
				letters, all = append(letters, letter), append(all, filedAdvance{body, counter})
			}
		}
	}
	if err := p.Send(ctx, letters...); err != nil {
		return err
	}
	var spent []owned.Keys
	latest := latestOfEach(all)
	for _, a := range all {
		if isOver(a.Condition.Record) || !t.isConnected() || !slices.ContainsFunc(latest, func(b filedAdvance) bool { return b.Counter == a.Counter }) {
			spent = append(spent, box.At(a.Counter))
		}
	}
	return p.EraseLetters(ctx, spent...)
}

func (p *Patient) nextAddresses(t *tie) (next []owned.Keys) {
	stock, used := t.stock(), p.catalogue.Used(t.stock().Seed)
	for counter := 0; counter < t.pages*pageSize && len(next) < advanceAhead; counter++ {
		if counter >= len(used) || !used[counter] {
			next = append(next, stock.At(counter))
		}
	}
	return next
}

// lacksOrders is true once a quarter of the next addresses have none that would work.
func lacksOrders(rule consent.Advancer, latest []filedAdvance, next []owned.Keys) bool {
	var ordered []ledger.ID
	for _, a := range latest {
		if bytes.Equal(a.Condition.Signature, rule.Condition.Signature) && a.Keys == rule.Keys {
			ordered = a.Addresses
		}
	}
	lacking := slices.DeleteFunc(slices.Clone(next), func(k owned.Keys) bool { return slices.Contains(ordered, k.ID) })
	return len(lacking) > 0 && 4*len(lacking) >= len(next)
}

func (t *tie) ordersFor(ctx context.Context, rule consent.Advancer, addresses []owned.Keys) (advance, []byte, error) {
	organisation, _, _ := strings.Cut(t.Provider, "/")
	sender := wire.Advance{Organisation: organisation, Contact: t.mailbox().life().ID}
	lines := make([][]byte, len(addresses))
	var done atomic.Int64
	err := parallel.Each(len(addresses), func(i int) error {
		order, err := rule.Order(addresses[i], sender)
		lines[i] = wire.Encode(order)
		progress.Report(ctx, "preparing for new records", done.Add(1), int64(len(addresses)))
		return err
	})
	content := bytes.Join(lines, []byte("\n"))
	ids := lists.Map(addresses, func(k owned.Keys) ledger.ID { return k.ID })
	return advance{post.Parcel{Digest: sha256.Sum256(content)}, rule.Warrant, rule.Keys, ids}, content, err
}
