package client

import (
	"cmp"
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/rules"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type (
	// RuleTerms say which Provider or team may read which Kinds of record, of care Since when, and Until when.
	RuleTerms = rules.Terms
	// A Rule is such terms on the ledger. It covers records that are still to come too.
	Rule = rules.Rule
)

// ErrNoRules is part of the ledger.ErrNotReady for a rule or a ticket that the ledger's stewards, or the provider's software, cannot take.
var ErrNoRules = consent.ErrNoRules

// PreviewRule returns the records that a rule with these terms would cover now. It changes nothing.
func (o *Owner) PreviewRule(ctx context.Context, terms RuleTerms) ([]ledger.ID, error) {
	return o.rules.Preview(ctx, terms)
}

// AddRule grants the records that fit the terms, and leaves each contact orders for the next 64 that it delivers. Those contacts
// learn the terms, and decide what fits them. ApplyRules grants whatever they miss. It needs stewards, and is safe to repeat.
// If it returns a rule with an error, that rule stands, and some of its grants wait.
func (o *Owner) AddRule(ctx context.Context, terms RuleTerms) (Rule, error) {
	added, err := o.rules.Add(ctx, terms)
	if err != nil {
		return Rule{}, err
	}
	errApply := o.rules.ApplyTo(ctx, added.Provider)
	all, err := o.Rules(ctx)
	if at := slices.IndexFunc(all, func(r Rule) bool { return r.ID == added.ID }); at >= 0 {
		added = all[at]
	}
	return added, cmp.Or(errApply, err)
}

// Rules returns those that the owner has not ended, oldest first.
func (o *Owner) Rules(ctx context.Context) ([]Rule, error) {
	from := o.c.caller.OnePeer()
	if _, err := o.catalogue.Current(ctx, from); err != nil {
		return nil, err
	}
	pools, err := from.PoolsByName(ctx)
	return withoutTickets(o.rules.Counted(pools)), err
}

// KnownRules is Rules as Records or a Watch last saw them, without their counts. It does not contact the ledger.
func (o *Owner) KnownRules() []Rule { return withoutTickets(o.rules.Known()) }

func withoutTickets(all []Rule) []Rule {
	return slices.DeleteFunc(all, func(r Rule) bool { return wire.IsTicket(r.Provider) })
}

// ApplyRules grants what the rules cover and is not granted yet, renews the contacts' orders, and issues afresh
// the rules and tickets that have no steward to spare. It goes by what Records or a Watch last saw, so call it after one of those. Renew does so by itself. It returns the grants that it changed.
func (o *Owner) ApplyRules(ctx context.Context) ([]Access, error) {
	changed, err := o.rules.Apply(ctx)
	return accessesOf(changed), err
}

// An Ending is what a provider has lost, and what it has not.
type Ending struct {
	Provider string       `json:"provider"`
	Rules    []Rule       `json:"rules"`
	Revoked  []Revocation `json:"revoked"`
	// Still has each record that the provider, or a member if it is a team, can read all the same.
	Still map[ledger.ID][]Reader `json:"still"`
	// KeyClaimed means that a recovery was ended whose holder has had the owner's key. Only the call that ends it can tell.
	KeyClaimed bool `json:"key_claimed,omitempty"`
}

// EndRule ends all access under the rule or the ticket whose ID starts so, in one transaction. Keys that were claimed work until their pool's next epoch.
// It calls ended, which may be nil, as soon as a majority shows that, and then purges the shares. It is safe to repeat.
func (o *Owner) EndRule(ctx context.Context, id string, ended func()) (Ending, error) {
	rule, err := o.rules.Find(ctx, id)
	if err != nil {
		return Ending{}, err
	}
	ending := Ending{Provider: rule.Provider, Revoked: []Revocation{}}
	if ending.KeyClaimed, err = o.rules.CloseRecovery(ctx, rule); err != nil {
		return Ending{}, err
	}
	if ending.Rules, err = o.rules.End(ctx, func(r Rule) bool { return r.ID == rule.ID }); err != nil {
		return Ending{}, err
	}
	if ended != nil {
		ended()
	}
	errPurge := o.rules.Purge(ctx, rule.Provider)
	ending.Still, err = o.StillReading(ctx, rule.Provider, nil)
	return ending, cmp.Or(errPurge, err)
}
