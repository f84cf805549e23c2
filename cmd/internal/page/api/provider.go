//go:build !js

package api

import (
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type accessList struct {
	Registered bool            `json:"registered"`
	Records    []client.Shared `json:"records"`
}

func (a *API) access(ctx context.Context, x *exchange, _ none) (list accessList, err error) {
	list.Records = []client.Shared{}
	if list.Registered, err = x.Provider.Registered(ctx); !list.Registered {
		return list, err
	}
	list.Records, err = x.Provider.Shared(ctx)
	return list, err
}

func (a *API) registered(ctx context.Context, x *exchange, _ none) (bool, error) {
	return x.Provider.Registered(ctx)
}

type registerForm struct {
	Replace bool   `json:"replace,omitempty"`
	Title   string `json:"title,omitempty"`
}

func (a *API) register(ctx context.Context, x *exchange, f registerForm) (done, error) {
	if f.Replace {
		if err := x.Provider.ReplaceKey(ctx); err != nil {
			return done{}, err
		}
	}
	return done{}, x.Provider.SetTitle(ctx, f.Title)
}

type requestForm struct {
	deskForm
	Purpose string `json:"purpose"`
}

func (a *API) request(ctx context.Context, x *exchange, f requestForm) (done, error) {
	return done{}, x.RequestFor(ctx, f.Team, x.id, f.Purpose)
}

func (a *API) withdraw(ctx context.Context, x *exchange, _ none) (done, error) {
	return done{}, x.Provider.Withdraw(ctx, x.id)
}

func (a *API) withdrawFor(ctx context.Context, x *exchange, f deskForm) (done, error) {
	return done{}, x.Provider.WithdrawFor(ctx, f.Team, x.id)
}

func (a *API) release(ctx context.Context, x *exchange, _ none) (done, error) {
	_, err := x.Provider.Release(ctx, "", []ledger.ID{x.id})
	return done{}, err
}
