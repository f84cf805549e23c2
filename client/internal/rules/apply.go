package rules

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// coverageOf takes those of the rules that are a provider's, and running.
func (b *Book) coverageOf(rules []Rule, provider string) consent.Coverage {
	c := consent.Coverage{Barred: b.patient.Apart()}
	for _, rule := range rules {
		if rule.Provider == provider && rule.isRunning() && rule.isByKind() {
			c.Warrants = append(c.Warrants, rule.warrant())
		}
	}
	return c
}

// A standing is a record as the catalogue last saw it, with where one provider stands.
type standing struct {
	info  index.Info
	party wire.Party
}

// survey leaves out what was sent in error, or is back after its erasure or its revocation.
func (b *Book) survey(provider string) (all []standing) {
	catalogue, arrivals := b.consent.Catalogue, b.patient.Arrivals()
	for _, entry := range catalogue.Seen() {
		if entry.Erased || arrivals[entry.ID].Retracted || catalogue.IsBack(entry.ID, "") || catalogue.IsBack(entry.ID, provider) {
			continue
		}
		detail := entry.Detail()
		all = append(all, standing{entry.InfoWith(detail), owned.PartyOf(&wire.View{Parties: detail.Parties}, provider)})
	}
	return all
}

// Preview returns the records that a rule with these terms would cover now.
func (b *Book) Preview(ctx context.Context, terms Terms) ([]ledger.ID, error) {
	rule, err := b.draft(ctx, b.Caller.OnePeer(), terms)
	if err != nil {
		return nil, err
	}
	for _, other := range b.Known() {
		if other.isRunning() && other.equals(rule.Terms) { // which Add would return
			rule = other
		}
	}
	c, ids := b.coverageOf([]Rule{rule}, rule.Provider), []ledger.ID{}
	for _, s := range b.survey(rule.Provider) {
		if len(c.Fitting(s.info, s.party)) > 0 {
			ids = append(ids, s.info.ID)
		}
	}
	return ids, nil
}

// Counted is Known, with how many records each covers and how many wait.
func (b *Book) Counted(pools map[string]*ledger.Pool) []Rule {
	rules := b.Known()
	for _, provider := range providersOf(rules) {
		c := b.coverageOf(rules, provider)
		if len(c.Warrants) == 0 {
			continue
		}
		for _, s := range b.survey(provider) {
			isLive := consent.Position{Party: s.party, Pool: pools[s.info.Pool]}.IsLive()
			for _, w := range c.Fitting(s.info, s.party) {
				rule := &rules[slices.IndexFunc(rules, func(r Rule) bool { return r.ID == w.Condition.Record })]
				if rule.Covers++; !isLive {
					rule.Waiting++
				}
			}
		}
	}
	return rules
}

func providersOf(rules []Rule) []string {
	return lists.Distinct(lists.Map(rules, func(r Rule) string { return r.Provider }))
}

// Apply grants what the rules cover, revokes what a sender has granted beyond them, and leaves contacts orders for what is to come.
// It issues afresh what has no steward to spare. It goes by the records that the catalogue last saw, and returns the grants that it changed. One rule's failure holds up no other.
func (b *Book) Apply(ctx context.Context) (changed []consent.Position, err error) {
	const tries = 4 // since another device may end a rule meanwhile
	for range tries {
		var more []consent.Position
		more, err = b.apply(ctx)
		if changed = append(changed, more...); !errors.Is(err, ledger.ErrRevoked) && !errors.Is(err, ledger.ErrErased) {
			break
		}
	}
	return changed, err
}

func (b *Book) apply(ctx context.Context) (changed []consent.Position, _ error) {
	if len(b.lastRead().spots) == 0 {
		return nil, nil
	}
	s, err := b.read(ctx, b.Caller.Majority())
	if err != nil {
		return nil, err
	}
	errIssue := b.issueAll(ctx, s)
	changed, errGrant := b.grantUnder(ctx, s, s.rules)
	if len(changed) > 0 { // or the grants that were made just now would be looked at again
		_, err = b.consent.Catalogue.Current(ctx, b.Caller.OnePeer())
	}
	renewed, errRenew := b.consent.RenewConditional(ctx)
	return append(changed, renewed...), errors.Join(errIssue, errGrant, err, errRenew)
}

// ApplyTo is for a provider or a ticket that has a new rule. It grants as Apply does, and no other's failure is its own.
func (b *Book) ApplyTo(ctx context.Context, provider string) error {
	s, err := b.read(ctx, b.Caller.Majority())
	if err == nil {
		_, err = b.grantUnder(ctx, s, slices.DeleteFunc(slices.Clone(s.rules), func(r Rule) bool { return r.Provider != provider }))
	}
	return err
}

func (b *Book) grantUnder(ctx context.Context, s shelf, rules []Rule) (changed []consent.Position, _ error) {
	errs := []error{b.advance(ctx, s, rules)} // first, since records may be arriving
	for _, provider := range providersOf(rules) {
		positions, err := b.cover(ctx, b.coverageOf(rules, provider))
		if !b.isForLeaver(ctx, provider, err) {
			changed, errs = append(changed, positions...), append(errs, err)
		}
	}
	return changed, errors.Join(errs...)
}

// isForLeaver reports whether a failure is only that a provider was removed, whose rules then cover nothing.
func (b *Book) isForLeaver(ctx context.Context, provider string, failure error) bool {
	if ledger.CodeOf(failure) != ledger.ErrNotFound {
		return false
	}
	hasLeft, err := calls.Query(ctx, b.Caller.Majority(), functions.HasLeft.Call(provider))
	return hasLeft && err == nil
}

func (b *Book) cover(ctx context.Context, c consent.Coverage) ([]consent.Position, error) {
	if len(c.Warrants) == 0 {
		return nil, nil
	}
	pools, err := b.Caller.OnePeer().PoolsByName(ctx)
	if err != nil {
		return nil, err
	}
	var due []owned.Keys
	for _, s := range b.survey(c.Warrants[0].Provider) {
		if warrant, unwarranted := c.Step(s.info, s.party, pools[s.info.Pool]); warrant != nil || unwarranted {
			due = append(due, b.consent.Catalogue.KeysOf(s.info.ID))
		}
	}
	return b.consent.Cover(ctx, c, due)
}

func (b *Book) advance(ctx context.Context, s shelf, rules []Rule) (failure error) {
	var advancers []consent.Advancer
	isConnected := func(c contacts.Contact) bool { return c.State == contacts.Connected }
	for _, rule := range rules {
		if !rule.isRunning() || !rule.isByKind() || !slices.ContainsFunc(b.patient.Contacts(), isConnected) {
			continue
		}
		if advancer, err := b.consent.Advancer(ctx, rule.warrant(), rule.keys); err == nil {
			advancers = append(advancers, advancer)
		} else if !b.isForLeaver(ctx, rule.Provider, err) {
			failure = errors.Join(failure, fmt.Errorf("the rule for %s: %w", rule.Provider, err))
		}
	}
	return errors.Join(failure, b.patient.Advance(ctx, advancers, s.isOver))
}

// isOver is false of a rule that another device has added since.
func (s shelf) isOver(id ledger.ID) bool {
	isKnown := slices.ContainsFunc(s.spots, func(spot post.Spot) bool { return spot.ID == id })
	return isKnown && !slices.ContainsFunc(s.rules, func(r Rule) bool { return r.ID == id && r.isRunning() })
}

// Find returns the rule whose ID starts so. One that has ended has only its ID.
func (b *Book) Find(ctx context.Context, prefix string) (Rule, error) {
	s, err := b.read(ctx, b.Caller.Majority())
	if err != nil {
		return Rule{}, err
	}
	prefix = strings.ToLower(strings.TrimSpace(prefix))
	found := slices.DeleteFunc(slices.Clone(s.spots), func(spot post.Spot) bool { return prefix == "" || !strings.HasPrefix(spot.ID.String(), prefix) })
	switch {
	case len(found) == 0:
		return Rule{}, ledger.ErrNotFound.Errorf("this key has no rule or ticket %.80q", prefix)
	case len(found) > 1:
		return Rule{}, ledger.ErrInvalid.Errorf("the IDs of %d rules start with %s: give more digits", len(found), prefix)
	}
	if at := slices.IndexFunc(s.rules, func(r Rule) bool { return r.ID == found[0].ID }); at >= 0 {
		return s.rules[at], nil
	}
	return Rule{ID: found[0].ID}, nil
}

// End erases the chosen rules in one transaction, and returns them. It first moves the records that another rule covers, and only then reads any record.
// If that fails the rules end all the same, and the next Apply grants those records again.
func (b *Book) End(ctx context.Context, chosen func(Rule) bool) ([]Rule, error) {
	s, err := b.read(ctx, b.Caller.Majority())
	if err != nil {
		return nil, err
	}
	others := slices.DeleteFunc(slices.Clone(s.rules), chosen)
	ending := slices.DeleteFunc(slices.Clone(s.rules), func(r Rule) bool { return !chosen(r) })
	for _, provider := range providersOf(ending) {
		if len(b.coverageOf(others, provider).Warrants) == 0 {
			continue
		}
		if _, err := b.consent.Catalogue.Current(ctx, b.Caller.OnePeer()); err == nil {
			_, _ = b.cover(ctx, b.coverageOf(others, provider))
		}
	}
	if err := b.EraseLetters(ctx, lists.Map(ending, func(r Rule) owned.Keys { return r.keys })...); err != nil {
		return nil, err
	}
	return append([]Rule{}, ending...), nil
}

// Purge removes the shares that ended rules have left, on the ledger for one provider or with "" for all, and in contacts' mailboxes.
func (b *Book) Purge(ctx context.Context, provider string) error {
	progress.Report(ctx, "purging the shares", 0, 0)
	if _, err := b.consent.Renew(ctx, provider); err != nil {
		return err
	}
	s, err := b.read(ctx, b.Caller.Majority())
	if err != nil {
		return err
	}
	return b.patient.Advance(ctx, nil, s.isOver)
}
