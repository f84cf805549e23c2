package api

import (
	"cmp"
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type selectionForm struct {
	Records  []ledger.ID `json:"records"`
	Provider string      `json:"provider,omitempty"`
}

// revokeAll and eraseAll are safe to repeat, so the first failure stands for all.
func (a *API) revokeAll(ctx context.Context, x *exchange, f selectionForm) (revoked []client.Revocation, err error) {
	revoked = []client.Revocation{}
	for _, result := range x.Owner.RevokeAll(ctx, f.Provider, f.Records, client.RevokeOptions{}) {
		if result.Err == nil {
			revoked = append(revoked, result.Revocation)
		}
		err = cmp.Or(err, result.Err)
	}
	return revoked, err
}

func (a *API) eraseAll(ctx context.Context, x *exchange, f selectionForm) (_ done, err error) {
	x.Owner.EraseAll(ctx, f.Records, client.EraseOptions{Done: func(_ ledger.ID, _ client.Receipt, failure error) error {
		err = cmp.Or(err, failure)
		return nil
	}})
	return done{}, err
}

func (a *API) finishErasing(ctx context.Context, x *exchange, _ none) (done, error) {
	return done{}, x.Owner.FinishErasing(ctx)
}
