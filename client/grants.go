package client

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type (
	// GrantOptions say what a grant is: Until when, of which Kind, and with which Folder and Label.
	// The zero value means a direct grant for this epoch only.
	GrantOptions = consent.GrantOptions
	// A Revocation says when a withdrawn grant stops working for a provider who kept it.
	Revocation = consent.Revocation
	// AgentOptions configure Owner.RunAgent. The zero value is ready to use.
	AgentOptions = consent.AgentOptions
)

// Grant lets a provider or a team read records. If it fails part of the way, it also returns the grants that it made.
func (o *Owner) Grant(ctx context.Context, provider string, ids []ledger.ID, options GrantOptions) ([]Access, error) {
	if !slices.Contains([]Kind{"", Direct, Standing, Strongest}, options.Kind) {
		return nil, ledger.ErrInvalid.Errorf("a grant is direct or standing, not %.20q", options.Kind)
	}
	granted, err := o.consent.Grant(ctx, provider, ids, options)
	return accessesOf(granted), err
}

// Share is Grant for a selection, whose folders say how much of each name the provider sees. If the Kind is
// Strongest and a standing grant is not possible, it asks mayFallBack, and makes a direct one if that returns
// nil. Tell the owner there: a provider can bring this about. With a nil mayFallBack it never falls back.
// It leaves out a retracted record that was chosen only by its folder.
func (o *Owner) Share(ctx context.Context, provider string, records Selection, options GrantOptions, mayFallBack func(reason error) error) (granted []Access, err error) {
	byFolder := map[string][]ledger.ID{}
	arrivals := o.patient.Arrivals()
	records = slices.DeleteFunc(slices.Clone(records), func(c Chosen) bool { return c.Folder != "" && arrivals[c.ID].Retracted })
	for _, record := range records {
		byFolder[record.Folder] = append(byFolder[record.Folder], record.ID)
	}
	for _, options.Folder = range lists.Distinct(lists.Map(records, func(c Chosen) string { return c.Folder })) {
		more, err := o.Grant(ctx, provider, byFolder[options.Folder], options)
		if ledger.CodeOf(err) == ledger.ErrNoStanding && options.Kind == Strongest && len(more) == 0 && mayFallBack != nil {
			if err := mayFallBack(err); err != nil {
				return granted, err
			}
			options.Kind = Direct
			more, err = o.Grant(ctx, provider, byFolder[options.Folder], options)
		}
		granted = append(granted, more...)
		if err != nil {
			return granted, err
		}
	}
	return granted, nil
}

// Revoke withdraws a grant and its renewal. Peers and stewards stop at once, but a
// key that was handed over or claimed works until the pool's next epoch. It is safe to repeat. Where there is no
// grant it fails with ledger.ErrNotGranted, and has voided any that was still on its way.
// It also takes the record out of the provider's present rules, for good. StillReading says who can read it by another grant.
func (o *Owner) Revoke(ctx context.Context, id ledger.ID, provider string) (Revocation, error) {
	revoked := o.RevokeAll(ctx, provider, []ledger.ID{id}, RevokeOptions{})[0]
	return revoked.Revocation, revoked.Err
}

// RevokeNow is Revoke, and then starts the pool's prepared epoch, which ends
// everybody's grants in that pool. If that fails with ledger.ErrNotReady or
// ledger.ErrTooSoon, the returned Revocation still holds.
func (o *Owner) RevokeNow(ctx context.Context, id ledger.ID, provider string) (Revocation, error) {
	revoked := o.RevokeAll(ctx, provider, []ledger.ID{id}, RevokeOptions{Now: true})[0]
	return revoked.Revocation, revoked.Err
}

// RevokeOptions are for RevokeAll.
type RevokeOptions struct {
	// Now starts each pool's prepared epoch, as RevokeNow does, once all the grants are withdrawn.
	Now bool
}

// A RevokeResult is what became of one grant: its Revocation, its Err, or both.
type RevokeResult = consent.RevokeResult

// RevokeAll is Revoke for many records, in few transactions, and returns a result for each.
func (o *Owner) RevokeAll(ctx context.Context, provider string, ids []ledger.ID, options RevokeOptions) []RevokeResult {
	rulesUntil, err := o.rules.RevokedAt(ctx, provider)
	if err != nil {
		return slices.Repeat([]RevokeResult{{Err: err}}, len(ids))
	}
	byID := map[ledger.ID]RevokeResult{}
	for page := range slices.Chunk(lists.Distinct(ids), wire.MaxOrders) {
		for at, revoked := range o.consent.Revoke(ctx, provider, page, rulesUntil) {
			byID[page[at]] = revoked
		}
	}
	all := lists.Map(ids, func(id ledger.ID) RevokeResult { return byID[id] })
	if options.Now {
		o.endEpochs(ctx, all)
	}
	return all
}

// endEpochs needs one rotation for all of a pool's revocations.
func (o *Owner) endEpochs(ctx context.Context, all []RevokeResult) {
	begun := map[string]uint64{}
	for at := range all {
		r := &all[at]
		if r.Err != nil || r.Dead {
			continue
		}
		if begun[r.Pool] < r.DeadIn {
			r.Err = o.consent.EndEpoch(ctx, r.Revocation)
		}
		if r.Err == nil {
			begun[r.Pool] = max(begun[r.Pool], r.DeadIn)
			r.Dead, r.Due = true, time.Time{}
		}
	}
}

// Renew carries direct grants into the current epoch, issues standing ones afresh where
// their stewards have changed, and revokes those whose date has passed. It also calls TopUp and ApplyRules. It returns the grants that it changed.
// One provider's failure does not hold up the others.
func (o *Owner) Renew(ctx context.Context) (changed []Access, err error) {
	positions, err := o.consent.Renew(ctx, "")
	errTopUp := o.TopUp(ctx)
	granted, errRules := o.ApplyRules(ctx)
	return append(accessesOf(positions), granted...), cmp.Or(err, errTopUp, errRules)
}

// RunAgent calls Renew after every rotation until ctx ends. It also does so at
// the start and twice a minute, which catches up after downtime and notices
// dates that pass. It outlasts outages.
func (o *Owner) RunAgent(ctx context.Context, options AgentOptions) {
	o.consent.RunAgent(ctx, options, func(ctx context.Context) error {
		errTopUp := o.TopUp(ctx)
		_, errRules := o.ApplyRules(ctx)
		return cmp.Or(errTopUp, errRules)
	})
}
