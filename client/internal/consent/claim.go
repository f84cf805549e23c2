package consent

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// ErrTooFewStewards is client.ErrTooFewStewards.
var ErrTooFewStewards = errors.New("too few stewards answered")

// answerWait is how long stewards are waited for.
const answerWait = 20 * time.Second

// Unlocked calls Granted, and then claims the keys of the standing grants: one claim for each pool.
// A record whose pool rotates meanwhile has ledger.ErrStale.
func (p Provider) Unlocked(ctx context.Context, from calls.Source, ids []ledger.ID) []Granted {
	all, byPool := p.Granted(ctx, from, ids), map[string][]*Granted{}
	for i, refusal := range retractions(ctx, p.Caller, lists.Map(all, func(g Granted) noted { return noted{g.LedgerID, &g.Entry, g.Note} })) {
		g := &all[i]
		if g.Err = cmp.Or(g.Err, refusal); g.Err == nil && g.order.Kind() == wire.Standing {
			byPool[g.Entry.Record.Pool] = append(byPool[g.Entry.Record.Pool], g)
		}
	}
	for _, grants := range byPool {
		p.claim(ctx, grants)
	}
	return all
}

// A claim is one transaction's grants, with the key that its answers are sealed to.
// That key exists only here, so nothing that is stored or stolen later opens them.
type claim struct {
	Provider
	ledgerID, id ledger.Hash
	key          crypto.SealingKey
	grants       []*Granted
	good         []map[int]crypto.Partial // for each grant, by the steward's place
	heard        map[string]bool
}

// claim leaves each grant with its key or its error.
func (p Provider) claim(ctx context.Context, grants []*Granted) {
	first := grants[0]
	c := claim{Provider: p, ledgerID: first.LedgerID, key: crypto.NewSeed().Keyring(first.LedgerID).ProviderKey(), grants: grants, heard: map[string]bool{}}
	c.id = wire.ClaimID(c.ledgerID, p.name(), c.key.Public())
	request := wire.KeyRequest{Pool: first.Entry.Record.Pool, Epoch: first.Epoch, Key: c.key.Public()}
	for _, g := range grants {
		request.Records = append(request.Records, wire.Claimed{Record: g.Entry.Record.ID, Provider: g.order.Provider, Sequence: g.order.Sequence})
		c.good = append(c.good, map[int]crypto.Partial{})
	}
	progress.Report(ctx, "claiming the key", 0, 0)
	var decoding sync.WaitGroup
	decoding.Go(func() { // while the claim waits for its block. A key that does not parse fails every check, and explain then asks a majority
		for _, g := range grants {
			if key, err := crypto.ParseEncapsulatedKey(g.encapsulated); err == nil {
				g.k1 = key
			}
		}
	})
	start := time.Now()
	err := p.Caller.Retry(ctx, calls.OnConflict.WithRightOfWay(), func() error {
		call := functions.Claim.Call(request)
		if p.ticket != nil {
			call = p.ticket.claimCall(c.ledgerID, p.name(), request)
		}
		_, err := calls.Submit(ctx, p.Caller, calls.Once, call)
		return err
	})
	decoding.Wait()
	switch code := ledger.CodeOf(err); {
	case err == nil || code == ledger.ErrExists:
		err = c.collect(ctx, time.Since(start))
	case len(grants) > 1 && slices.Contains([]ledger.Code{ledger.ErrLimit, ledger.ErrRevoked, ledger.ErrExpired, ledger.ErrErased}, code):
		p.claim(ctx, grants[:len(grants)/2]) // one record's refusal must not hold up the rest
		p.claim(ctx, grants[len(grants)/2:])
		return
	}
	for _, g := range grants {
		if !g.Claimed {
			g.Err = cmp.Or(g.Err, err)
		}
	}
}

// collect gathers the stewards' answers. Each is a transaction too, so it first waits about as long as the claim took.
func (c *claim) collect(ctx context.Context, transaction time.Duration) error {
	deadline, soonest := time.Now().Add(answerWait), time.Now().Add(min(transaction, time.Second))
	for wait := 10 * time.Millisecond; ; wait = min(wait+wait/8, time.Second) {
		silent := c.silent()
		if len(silent) == 0 || time.Now().After(deadline) {
			return c.explain(ctx)
		}
		progress.Report(ctx, "waiting for the stewards of "+strings.Join(silent, ", "), 0, 0)
		if err := calls.Sleep(ctx, max(wait, time.Until(soonest))); err != nil {
			return err
		}
		from := c.Caller.OnePeer()
		if wait == time.Second { // one peer may be hiding them
			from = c.Caller.Majority()
		}
		answers, err := calls.Query(ctx, from, functions.GetAnswers.Call(c.id))
		if err != nil && ledger.CodeOf(err) != ledger.ErrNotFound { // which a peer that lags says
			return err
		} else if answers.Over {
			return ledger.ErrStale.Errorf("the pool rotated before the stewards had answered")
		}
		for _, organisation := range silent {
			if answer := answers.Sealed[organisation]; answer != nil {
				c.hear(organisation, answer)
			}
		}
	}
}

// silent lists the organisations that have not answered, and whose answers could still complete a key.
func (c *claim) silent() (organisations []string) {
	for i, g := range c.grants {
		terms := g.order.Standing
		unheard := slices.DeleteFunc(lists.Map(terms.Shares, func(s wire.Share) string { return s.Organisation }), func(o string) bool { return c.heard[o] })
		if !g.Claimed && len(c.good[i])+len(unheard) >= terms.Threshold {
			organisations = append(organisations, unheard...)
		}
	}
	slices.Sort(organisations)
	return slices.Compact(organisations)
}

func (c *claim) hear(organisation string, encoded []byte) {
	c.heard[organisation] = true
	answer, err := sealed.Open(c.key, sealed.AnswerContext(c.ledgerID, c.id, organisation), encoded, sealed.ParseAnswer)
	var replies []crypto.Reply
	var of []int
	for i, g := range c.grants {
		switch place := g.order.Standing.Place(organisation); {
		case place < 0:
		case err != nil || len(answer) != len(c.grants):
			g.Wrong = append(g.Wrong, organisation)
		case answer[i] != nil && (!g.Claimed || i == 0): // of an answer that is not needed, one record is checked
			replies, of = append(replies, crypto.Reply{Combiner: g.combiner, At: place, Key: g.k1, Answer: *answer[i]}), append(of, i)
		}
	}
	good := crypto.CheckAll(replies)
	_ = parallel.Each(len(replies), func(at int) error {
		if g, known := c.grants[of[at]], c.good[of[at]]; !good[at] {
			g.Wrong = append(g.Wrong, organisation)
		} else if known[replies[at].At] = replies[at].Answer; !g.Claimed {
			g.Key, g.Claimed = g.combiner.Unlock(known)
		}
		return nil
	})
}

// explain gives each grant that has no key its cause.
func (c *claim) explain(ctx context.Context) error {
	failed := slices.DeleteFunc(slices.Clone(c.grants), func(g *Granted) bool { return g.Claimed })
	if len(failed) == 0 {
		return nil
	}
	// The grant may have ended, or a peer's false copy of the record's stored key may have made honest stewards look wrong.
	now := c.Granted(ctx, c.Caller.Majority(), lists.Map(failed, func(g *Granted) ledger.ID { return g.Entry.Record.ID }))
	for i, g := range failed {
		switch {
		case now[i].Err != nil:
			g.Err = now[i].Err
		case !bytes.Equal(now[i].encapsulated, g.encapsulated) || now[i].order.Sequence != g.order.Sequence:
			g.Err = ledger.ErrStale.Errorf("the grant of %s has changed", g.Entry.Record.ID.Short())
		default:
			g.Err = c.shortfall(g, c.good[slices.Index(c.grants, g)])
		}
	}
	return nil
}

func (c *claim) shortfall(g *Granted, good map[int]crypto.Partial) error {
	var causes []string
	for place, share := range g.order.Standing.Shares {
		switch _, answered := good[place]; {
		case slices.Contains(g.Wrong, share.Organisation):
			causes = append(causes, share.Organisation+" gave a wrong answer")
		case !c.heard[share.Organisation]:
			causes = append(causes, share.Organisation+" did not answer")
		case !answered:
			causes = append(causes, share.Organisation+" refused, or no longer has its share")
		}
	}
	return ledger.ErrUnavailable.Errorf("%w: the key of %s needs %d stewards, and %d helped: %s",
		ErrTooFewStewards, g.Entry.Record.ID.Short(), g.order.Standing.Threshold, len(good), strings.Join(causes, "; "))
}
