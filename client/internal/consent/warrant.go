package consent

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Warrant is what a rule gives each record that fits it.
type Warrant struct {
	Condition wire.Condition `json:"condition"`
	Provider  string         `json:"provider"`
	Kinds     []string       `json:"kinds,omitempty"`
	Since     string         `json:"since,omitempty"`
	Until     time.Time      `json:"until"`
}

// Fits reports whether a record is one that the rule speaks of.
func (w Warrant) Fits(about clinical.About) bool { return about.Fits(w.Kinds, w.Since) }

// A Coverage is all of an owner's running rules for one provider.
type Coverage struct {
	Warrants []Warrant
	// Barred is true of a record that no rule covers, whatever it says of itself.
	Barred func(index.Info) bool
}

// Fitting returns the rules that cover a record.
func (c Coverage) Fitting(info index.Info, p wire.Party) []Warrant {
	if info.Erased != nil || info.Problem != "" || c.Barred(info) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.Warrants), func(w Warrant) bool { return !w.Fits(info.About) || !party.GrantOf(p).Admits(&w.Condition) })
}

// Step returns the rule under which a record must be granted now, if any. Otherwise it says whether the record has a grant
// that its rule does not call for, as a sender can bring about. A live grant that is under no rule is left as it is.
func (c Coverage) Step(info index.Info, p wire.Party, pool *ledger.Pool) (due *Warrant, unwarranted bool) {
	isLive := Position{Party: p, Pool: pool}.IsLive()
	if isLive && p.Grant.Condition == nil {
		return nil, false
	}
	isCurrent := func(w Warrant) bool { return isLive && w.Condition.Record == p.Grant.Condition.Record }
	fitting := c.Fitting(info, p)
	if len(fitting) == 0 {
		return nil, slices.ContainsFunc(c.Warrants, isCurrent)
	}
	latest := slices.MaxFunc(fitting, func(a, b Warrant) int { return a.Until.Compare(b.Until) })
	if slices.ContainsFunc(fitting, isCurrent) && !latest.Until.After(p.Grant.Until) {
		return nil, false
	}
	return &latest, false
}

// Cover takes each record's Step, as an agreed basis shows it. It returns the grants that it changed.
func (o Owner) Cover(ctx context.Context, c Coverage, keys []owned.Keys) (changed []Position, _ error) {
	done := 0
	for page := range slices.Chunk(keys, wire.MaxOrders) {
		err := o.Caller.Retry(ctx, untilDoneOrErased, func() error {
			positions, err := o.cover(ctx, c, page)
			changed = append(changed, positions...)
			return err
		})
		if err != nil {
			return changed, err
		}
		done += len(page)
		progress.Report(ctx, "granting", done, len(keys))
	}
	return changed, nil
}

func (o Owner) cover(ctx context.Context, c Coverage, keys []owned.Keys) (changed []Position, _ error) {
	provider := c.Warrants[0].Provider
	agreed, err := o.Catalogue.AgreedBasis(ctx, keys, provider)
	if err != nil {
		return nil, err
	}
	basis, warrants := agreed.Value(), map[ledger.ID]*Warrant{}
	var due, unwarranted []int
	for at, retraction := range retractions(ctx, o.Caller, lists.Map(basis.Views, notedOf)) {
		if retraction != nil && !errors.Is(retraction, ErrRetracted) {
			return nil, retraction
		}
		v := &basis.Views[at]
		warrant, isUnwarranted := c.Step(index.Describe(o.Caller.Trust, v.LedgerID, &v.Entry, v.Opened, v.NoteErr), owned.PartyOf(&v.View, provider), basis.Pools[v.Record.Pool])
		if warrant != nil && retraction == nil {
			due, warrants[v.ID] = append(due, at), warrant
		} else if isUnwarranted {
			unwarranted = append(unwarranted, at)
		}
	}
	if changed, err = o.revokeIn(ctx, basis.Only(unwarranted), provider); err != nil || len(due) == 0 {
		return changed, err
	}
	part := calls.Part(agreed, func(whole owned.Basis) owned.Basis { return whole.Only(due) })
	granted, err := o.grant(ctx, wire.Grant, provider, wire.Standing, part, func(v *owned.View) choice {
		return choice{until: warrants[v.ID].Until, condition: &warrants[v.ID].Condition}
	})
	return append(changed, granted...), err
}

// RequireRulesFor says why a provider cannot be given a rule, if it cannot.
func (o Owner) RequireRulesFor(ctx context.Context, provider string) error {
	from := o.Caller.Majority()
	registration, errProvider := calls.Query(ctx, from, functions.GetProvider.Call(provider))
	team, errTeam := calls.Query(ctx, from, functions.GetTeam.Call(provider))
	stewards, errStewards := from.Stewards(ctx)
	ledgerID, errLedger := from.LedgerID(ctx)
	basis := wire.Basis{Stewards: stewards}
	switch {
	case errProvider == nil:
		basis.Provider = &registration
	case errTeam == nil:
		basis.Team = &team
	case ledger.CodeOf(errProvider) != ledger.ErrNotFound || ledger.CodeOf(errTeam) != ledger.ErrNotFound:
		return errors.Join(errProvider, errTeam)
	}
	_, errKey := o.providerKey(ledgerID, provider, basis)
	if err := cmp.Or(errStewards, errLedger, errKey); err != nil {
		return err
	}
	_, err := holdersOf(basis, o.verified(ledgerID, stewards), true)
	return err
}

// RequireTickets says why the ledger's stewards cannot hold a ticket's grants, if they cannot.
func (o Owner) RequireTickets(ctx context.Context) error {
	stewards, errStewards := o.Caller.Majority().Stewards(ctx)
	ledgerID, errLedger := o.Caller.Majority().LedgerID(ctx)
	_, err := holdersOf(wire.Basis{Stewards: stewards}, o.verified(ledgerID, stewards), true)
	return cmp.Or(errStewards, errLedger, err)
}

// An Advancer makes a rule's orders for records that are yet to be delivered.
type Advancer struct {
	Warrant
	// Keys changes with the provider's key and the stewards', after which earlier orders should be made again.
	Keys ledger.Hash

	rule     owned.Keys
	provider sealed.Recipient
	holders  calls.Agreed[[]wire.Steward]
	filings  func() (func(ledger.ID) []sealed.Filing, error)
}

// Advancer takes the keys of the rule's own record.
func (o Owner) Advancer(ctx context.Context, w Warrant, rule owned.Keys) (a Advancer, _ error) {
	agreed, err := o.basis(ctx, []owned.Keys{rule}, w.Provider)
	if err != nil {
		return a, err
	}
	a.Warrant, a.rule, a.filings = w, rule, sync.OnceValues(func() (func(ledger.ID) []sealed.Filing, error) { return o.Filings(ctx, w.Provider) })
	if a.provider, err = o.recipient(ctx, w.Provider, agreed); err != nil {
		return a, err
	}
	a.holders, err = calls.Derive(o.stewardsOf(agreed), func(all []wire.Steward) ([]wire.Steward, error) { return holdersOf(agreed.Value().Basis, all, true) })
	a.Keys = sha256.Sum256(wire.Encode(append(lists.Map(a.holders.Value(), func(s wire.Steward) ledger.PublicKey { return s.Key }), a.provider.Value())))
	return a, err
}

// Order returns the order for the record at an address.
func (a Advancer) Order(address owned.Keys, advance wire.Advance) (wire.Order, error) {
	order := wire.Order{Action: wire.Grant, Record: address.ID, Provider: a.Provider, ProviderKey: a.provider.Value(), Until: a.Until, Condition: &a.Condition, Advance: &advance}
	filingsOf, err := a.filings()
	if err == nil {
		err = split(address, &order, choice{}.note(&owned.View{}, filingsOf(address.ID)), a.provider, a.holders)
	}
	if err != nil {
		return order, err
	}
	order.Sign(address.LedgerID, address.SigningKey())
	if wire.IsTicket(a.Provider) {
		OwnTicket{Keys: a.rule}.countersign(&order)
	}
	return order, nil
}
