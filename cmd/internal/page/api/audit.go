//go:build !js

package api

import (
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const recent = 12 // epochs of each pool, and blocks

type overview struct {
	Pools  []poolStatus   `json:"pools"`
	Blocks []ledger.Block `json:"blocks"`
}

func (a *API) overview(ctx context.Context, x *exchange, _ none) (o overview, err error) {
	o.Pools, err = a.pools(ctx, x, none{})
	for i := 0; i < len(o.Pools) && err == nil; i++ {
		pool := &o.Pools[i]
		pool.Epochs, err = a.Client.Epochs(ctx, pool.Name, pool.Epoch.Number-min(pool.Epoch.Number, recent)+1, recent)
	}
	if err == nil {
		o.Blocks, err = a.Client.LatestBlocks(ctx, recent)
	}
	return o, err
}

func (a *API) audit(ctx context.Context, _ *exchange, _ none) (client.Report, error) {
	if !a.auditing.TryLock() {
		return client.Report{}, ledger.ErrExists.Errorf("an audit is already running")
	}
	defer a.auditing.Unlock()
	return a.Client.Auditor().Audit(ctx, client.AuditOptions{})
}
