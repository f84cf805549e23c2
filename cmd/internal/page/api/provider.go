package api

import (
	"context"

	"github.com/maskledger/maskledger/client"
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

func (a *API) access(ctx context.Context, x *exchange, _ none) (list accessList, err error) {
	list.Records = []sharedRecord{}
	if list.Registered, err = x.Provider.Registered(ctx); !list.Registered {
		return list, err
	}
	all, err := x.Provider.Access(ctx)
	var live []ledger.ID
	for _, access := range all {
		if access.State == client.Granted {
			live = append(live, access.Record)
		}
	}
	described := x.Describe(ctx, live)
	for _, access := range all {
		shared := sharedRecord{Access: access}
		if access.State == client.Granted {
			// Without its name the row still works, and a download says what is wrong.
			if d := described[0]; d.Err == nil {
				shared.Info = &d.Info
			} else if ledger.CodeOf(d.Err) == ledger.ErrNotGranted { // it was made to a key since replaced
				shared.State = client.Expired
			}
			described = described[1:]
		}
		list.Records = append(list.Records, shared)
	}
	return list, err
}

type registerForm struct {
	Replace bool `json:"replace,omitempty"`
}

func (a *API) register(ctx context.Context, x *exchange, f registerForm) (done, error) {
	if f.Replace {
		return done{}, x.Provider.ReplaceKey(ctx)
	}
	return done{}, x.Provider.Register(ctx)
}

type requestForm struct {
	Purpose string `json:"purpose"`
}

func (a *API) request(ctx context.Context, x *exchange, f requestForm) (done, error) {
	return done{}, x.User.Request(ctx, x.id, f.Purpose)
}

func (a *API) withdraw(ctx context.Context, x *exchange, _ none) (done, error) {
	return done{}, x.Provider.Withdraw(ctx, x.id)
}
