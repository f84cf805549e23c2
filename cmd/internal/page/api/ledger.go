package api

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type poolStatus struct {
	client.Pool
	Due    time.Time      `json:"due,omitzero"`
	Epochs []ledger.Epoch `json:"epochs,omitempty"`
}

func (a *API) pools(ctx context.Context, _ *exchange, _ none) ([]poolStatus, error) {
	pools, err := a.Client.Pools(ctx)
	statuses := make([]poolStatus, len(pools))
	for i, pool := range pools {
		statuses[i] = poolStatus{Pool: pool, Due: pool.Due()}
	}
	return statuses, err
}
