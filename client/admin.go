package client

import (
	"context"
	"strings"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Admin sets the ledger up, and manages pools and its own organisation's keepers and teams.
type Admin struct{ c *Client }

// Admin returns the admin's role. The client's certificate must have OU=admin.
func (c *Client) Admin() *Admin { return &Admin{c} }

// Setup gives a new ledger its identity. A second call fails with ledger.ErrExists.
func (a *Admin) Setup(ctx context.Context) (ledger.Hash, error) {
	if _, err := calls.Submit(ctx, a.c.caller, calls.OnConflict, functions.Setup.Call()); err != nil {
		return ledger.Hash{}, err
	}
	return a.c.caller.Majority().LedgerID(ctx)
}

// CreatePool adds a pool and starts its first epoch. If it was interrupted, call it again.
func (a *Admin) CreatePool(ctx context.Context, settings ledger.PoolSettings) error {
	if err := settings.Check(); err != nil {
		return err
	}
	_, err := calls.Submit(ctx, a.c.caller, calls.OnConflict, functions.CreatePool.Call(settings))
	if ledger.CodeOf(err) == ledger.ErrExists {
		if pool, errPool := a.c.caller.OnePeer().Pool(ctx, settings.Name); errPool == nil && pool.Epoch.Number == 0 && pool.PoolSettings == settings {
			err = nil
		}
	}
	if err != nil {
		return err
	}
	_, err = a.c.Keeper().rotation.RotatePast(ctx, settings.Name, 0)
	return err
}

// TunePool replaces a pool's schedule.
func (a *Admin) TunePool(ctx context.Context, pool string, schedule ledger.Schedule) error {
	isTuned := a.c.caller.PoolEffect(pool, func(now ledger.Pool) bool { return now.Schedule == schedule })
	return calls.SubmitOrRefuse(ctx, a.c.caller, calls.OnConflict.WithRightOfWay(), functions.TunePool.Call(pool, schedule), isTuned)
}

// AddKeeper lets the holder of a certificate of the admin's organisation rotate pools.
func (a *Admin) AddKeeper(ctx context.Context, commonName string) error {
	return a.changeKeepers(ctx, functions.AddKeeper.Call(commonName), commonName, true)
}

// RemoveKeeper reverses AddKeeper.
func (a *Admin) RemoveKeeper(ctx context.Context, commonName string) error {
	return a.changeKeepers(ctx, functions.RemoveKeeper.Call(commonName), commonName, false)
}

func (a *Admin) changeKeepers(ctx context.Context, call functions.Transaction[functions.None], commonName string, named bool) error {
	isChanged := calls.EffectOn(a.c.caller, functions.GetKeepers.Call(), func(keepers ledger.Keepers) (bool, error) {
		return keepers.Has(a.c.Identity().Organisation+"/"+commonName) == named, nil
	})
	return calls.SubmitOrRefuse(ctx, a.c.caller, calls.OnConflict.WithRightOfWay(), call, isChanged)
}

// ours completes a name in the admin's own organisation.
func (a *Admin) ours(name string) string {
	if name = strings.TrimSpace(name); strings.Contains(name, "/") {
		return name
	}
	return a.c.Identity().Organisation + "/" + name
}

// CreateTeam adds a team to the admin's organisation. Only the same seed can add its members.
// Call it again after the admin's certificate is renewed.
func (a *Admin) CreateTeam(ctx context.Context, seed crypto.Seed, team string) error {
	return a.SetTeamTitle(ctx, seed, team, "")
}

// SetTeamTitle is CreateTeam, and gives the team a name for people. That stays until another is set.
func (a *Admin) SetTeamTitle(ctx context.Context, seed crypto.Seed, team, title string) error {
	return consent.Admin{Caller: a.c.caller, Seed: seed}.CreateTeam(ctx, a.ours(team), title)
}

// AddMember lets a provider of the admin's organisation read all that the team was and will be granted.
// Call it again after the provider has replaced its key.
func (a *Admin) AddMember(ctx context.Context, seed crypto.Seed, team, provider string) error {
	return consent.Admin{Caller: a.c.caller, Seed: seed}.AddMember(ctx, a.ours(team), a.ours(provider))
}

// RemoveMember reverses AddMember. Keys that the provider has claimed work until their pool's next epoch.
func (a *Admin) RemoveMember(ctx context.Context, team, provider string) error {
	return consent.Admin{Caller: a.c.caller}.RemoveMember(ctx, a.ours(team), a.ours(provider))
}

// RemoveProvider ends the registration, memberships, grants and requests of a provider of the admin's organisation, in one transaction.
// It cannot be undone: the name never registers again. Keys that the provider holds work until their pool's next epoch. It is safe to repeat.
func (a *Admin) RemoveProvider(ctx context.Context, provider string) error {
	name := a.ours(provider)
	isGone := calls.EffectOn(a.c.caller, functions.HasLeft.Call(name), func(left bool) (bool, error) { return left, nil })
	return calls.SubmitOrRefuse(ctx, a.c.caller, calls.OnConflict.WithRightOfWay(), functions.RemoveProvider.Call(name), isGone)
}
