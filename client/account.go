package client

import (
	"cmp"
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// RevokeEverywhere ends a provider's or a team's rules, and revokes all its grants. It leaves its contacts, and the grants of
// its teams or members, of which the result says what they still allow. If some of it fails, it also returns what it did.
func (o *Owner) RevokeEverywhere(ctx context.Context, provider string, options RevokeOptions) (Ending, error) {
	ended, err := o.rules.End(ctx, func(r Rule) bool { return r.Provider == provider })
	ending := Ending{Provider: provider, Rules: ended, Revoked: []Revocation{}}
	if err != nil {
		return ending, err
	}
	if _, err := o.catalogue.Current(ctx, o.c.caller.Majority()); err != nil {
		return ending, err
	}
	var ids []ledger.ID
	for _, entry := range o.catalogue.Seen() {
		if p := owned.PartyOf(&wire.View{Parties: entry.Detail().Parties}, provider); p.Grant != nil && (!p.Revoked || p.Shares != "" || options.Now) {
			ids = append(ids, entry.ID)
		}
	}
	var failure error
	for _, result := range o.RevokeAll(ctx, provider, ids, options) {
		if failure = cmp.Or(failure, result.Err); result.Pool != "" {
			ending.Revoked = append(ending.Revoked, result.Revocation)
		}
	}
	if len(ended) > 0 {
		failure = cmp.Or(failure, o.rules.Purge(ctx, provider))
	}
	ending.Still, err = o.StillReading(ctx, provider, nil)
	return ending, cmp.Or(failure, err)
}

// A Closure is what EraseEverything ended, besides the records.
type Closure struct {
	Rules    int `json:"rules"`
	Tickets  int `json:"tickets"`
	Contacts int `json:"contacts"`
	// Spent counts the one-use addresses that were still out, and now take nothing.
	Spent int `json:"spent_addresses"`
	// Out counts the addresses that former contacts still hold. This software delivers to none of them. Another could, and the key would find that record.
	Out int `json:"addresses_out"`
}

// EraseEverything closes the owner's account: it ends the rules, tickets and contacts, uses up the one-use addresses that are out, and then
// calls EraseAll for every record. Only the sealed letters stay by which the key finds its former contacts' addresses. It is safe to repeat.
func (o *Owner) EraseEverything(ctx context.Context, options EraseOptions) (Closure, error) {
	closure, err := o.endEverything(ctx)
	if err != nil {
		return closure, err
	}
	entries, err := o.catalogue.Current(ctx, o.c.caller.Majority())
	if err != nil {
		return closure, err
	}
	var ids []ledger.ID
	unfinished := o.erasures.Load()
	for _, entry := range entries {
		if _, isUnfinished := unfinished[entry.ID]; !entry.Erased || isUnfinished {
			ids = append(ids, entry.ID)
		}
	}
	var failure error
	o.EraseAll(ctx, ids, EraseOptions{Claimed: options.Claimed, Done: func(id ledger.ID, receipt Receipt, err error) error {
		if failure = cmp.Or(failure, err); options.Done == nil {
			return nil
		}
		return options.Done(id, receipt, err)
	}})
	closure.Out = o.catalogue.AddressesOut()
	return closure, cmp.Or(failure, o.patient.Advance(ctx, nil, func(ledger.ID) bool { return true }))
}

// endEverything ends all by which anyone could read or add a record that is still to come.
func (o *Owner) endEverything(ctx context.Context) (closure Closure, _ error) {
	ended, err := o.rules.End(ctx, func(Rule) bool { return true })
	if err != nil {
		return closure, err
	}
	if _, err := o.catalogue.Stocks(ctx, o.c.caller.Majority()); err != nil { // which reads the contacts
		return closure, err
	}
	closure.Rules = len(withoutTickets(slices.Clone(ended)))
	closure.Tickets = len(ended) - closure.Rules
	for _, contact := range o.KnownContacts() {
		if contact.State != ContactConnected {
			continue
		}
		if err := o.EndContact(ctx, contact.Provider, contact.Number); err != nil {
			return closure, err
		}
		closure.Contacts++
	}
	closure.Spent, err = o.storing.SpendAddresses(ctx)
	return closure, err
}
