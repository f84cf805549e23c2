package client

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GrantOptions say what a grant is. The zero value means a direct grant for this epoch only.
type GrantOptions struct {
	// Until makes a grant outlast rotations. Stewards end a standing one then. A direct one
	// needs Owner.Renew after each rotation, and a kept copy of it ends only with its epoch.
	Until time.Time
	// Kind is Direct if empty. Where a standing grant is not possible, Grant fails with
	// ledger.ErrNoStanding: tell the owner before you make a direct one instead.
	Kind Kind
	// The provider sees only the last part of a record's name. Of a record in Folder it sees the
	// path from that folder's own name on, and with the Folder "." all of it.
	Folder string
	// Label is shown to the provider beside the record, such as the owner's name. It holds up to 200 bytes.
	Label string
}

// Grant lets a provider or a team read records. If it fails part of the way, it also returns the grants that it made.
func (o *Owner) Grant(ctx context.Context, provider string, ids []ledger.ID, options GrantOptions) ([]Access, error) {
	if !slices.Contains([]Kind{"", Direct, Standing, Strongest}, options.Kind) {
		return nil, ledger.ErrInvalid.Errorf("a grant is direct or standing, not %.20q", options.Kind)
	}
	granted, err := o.consent.Grant(ctx, provider, ids, consent.Terms{Until: options.Until, Kind: consent.Kind(options.Kind), Folder: options.Folder, Label: options.Label})
	return accessesOf(granted), err
}

// A Revocation says when a withdrawn grant stops working for a provider who kept it.
type Revocation struct {
	Record   ledger.ID `json:"record"`
	Provider string    `json:"provider"`
	Pool     string    `json:"pool"`
	// DeadIn is the first epoch in which the grant opens nothing, and Dead whether that has begun.
	DeadIn uint64 `json:"dead_in"`
	Dead   bool   `json:"dead"`
	// Due is when that epoch should begin. It is zero in a pool that rotates on demand.
	Due time.Time `json:"due,omitzero"`
	// Released is when anyone in the provider's organisation last claimed the record's key. NeverReleased
	// means that by the ledger's history nobody there ever did, had a direct grant of it, or deposited it.
	// A ledger that was restored from a backup has lost the later part of its history.
	Released      time.Time `json:"released,omitzero"`
	NeverReleased bool      `json:"never_released"`
}

// Revoke withdraws a grant and its renewal. Peers and stewards stop at once, but a
// key that was handed over or claimed works until the pool's next epoch. It is safe to repeat. Where there is no
// grant it fails with ledger.ErrNotGranted, and has voided any that was still on its way.
func (o *Owner) Revoke(ctx context.Context, id ledger.ID, provider string) (Revocation, error) {
	revocation, err := o.consent.Revoke(ctx, id, provider)
	return Revocation(revocation), err
}

// RevokeNow is Revoke, and then starts the pool's prepared epoch, which ends
// everybody's grants in that pool. If that fails with ledger.ErrNotReady or
// ledger.ErrTooSoon, the returned Revocation still holds.
func (o *Owner) RevokeNow(ctx context.Context, id ledger.ID, provider string) (Revocation, error) {
	revocation, err := o.consent.RevokeNow(ctx, id, provider)
	return Revocation(revocation), err
}

// Renew carries direct grants into the current epoch, issues standing ones afresh where
// their stewards have changed, and revokes those whose date has passed. It returns the grants that it changed.
// One provider's failure does not hold up the others.
func (o *Owner) Renew(ctx context.Context) (changed []Access, err error) {
	positions, err := o.consent.Renew(ctx)
	return accessesOf(positions), err
}

// AgentOptions configure Owner.RunAgent. The zero value is ready to use.
type AgentOptions struct {
	Log *slog.Logger
	// FromBlock is the last value that Checkpoint was given, if any.
	FromBlock uint64
	// Checkpoint is told the Fabric block to go on from, once all before it is dealt with.
	Checkpoint func(block uint64)
}

// RunAgent calls Renew after every rotation until ctx ends. It also does so at
// the start and twice a minute, which catches up after downtime and notices
// dates that pass. It outlasts outages.
func (o *Owner) RunAgent(ctx context.Context, options AgentOptions) {
	o.consent.RunAgent(ctx, consent.AgentOptions(options))
}
