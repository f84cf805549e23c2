package api

import (
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type sharedRecord struct {
	client.Access
	Info *client.Info `json:"info,omitempty"` // while it is granted
}

type accessList struct {
	Registered bool           `json:"registered"`
	Records    []sharedRecord `json:"records"`
}

func (a *API) access(ctx context.Context, x *exchange) (list accessList, err error) {
	list.Records = []sharedRecord{}
	if list.Registered, err = x.provider.Registered(ctx); !list.Registered {
		return list, err
	}
	all, err := x.provider.Access(ctx)
	list.Records = parallel.Map(len(all), func(i int) sharedRecord {
		shared := sharedRecord{Access: all[i]}
		if shared.State == client.Granted {
			// Without its name the row still works, and a download says what is wrong.
			if info, err := x.provider.Info(ctx, shared.Record); err == nil {
				shared.Info = &info
			} else if ledger.CodeOf(err) == ledger.ErrNotGranted { // it was made to a key since replaced
				shared.State = client.Expired
			}
		}
		return shared
	})
	return list, err
}

func (a *API) register(ctx context.Context, x *exchange) (done, error) {
	f, err := x.form()
	switch {
	case err != nil:
		return done{}, err
	case f.Replace:
		return done{}, x.provider.ReplaceKey(ctx)
	}
	return done{}, x.provider.Register(ctx)
}

func (a *API) request(ctx context.Context, x *exchange) (done, error) {
	f, err := x.form()
	if err != nil {
		return done{}, err
	}
	return done{}, x.provider.Request(ctx, x.id, f.Purpose)
}

func (a *API) withdraw(ctx context.Context, x *exchange) (done, error) {
	return done{}, x.provider.Withdraw(ctx, x.id)
}
