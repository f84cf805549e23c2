package client

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Event is a line of a record's history. A read is there only if the provider reported it.
type Event struct {
	Kind        string    `json:"kind"` // request, withdraw, deny, grant, renew, revoke or read
	Provider    string    `json:"provider"`
	Time        time.Time `json:"time"`
	Transaction string    `json:"transaction"`
	Epoch       uint64    `json:"epoch"`
	Until       time.Time `json:"until,omitzero"`
	Purpose     string    `json:"purpose,omitempty"` // of a request that verifies
}

// History returns all that has happened to a record, oldest first. Erasure destroys it.
func (o *Owner) History(ctx context.Context, id ledger.ID) ([]Event, error) {
	v, err := o.liveView(ctx, id)
	if err != nil {
		return nil, err
	}
	history := []Event{}
	for {
		page, err := query[[]wire.Event](ctx, o.c, call("GetHistory", len(history)).with(marshal(o.pass(v.owned))))
		if err != nil {
			return nil, err
		}
		for _, e := range page {
			event := Event{Kind: e.Kind, Provider: e.Provider, Time: e.Time, Transaction: e.Transaction, Epoch: e.Epoch, Until: e.Until}
			if e.Request != nil {
				event.Purpose = o.openRequest(v.owned, e.Provider, e.Request, e.Time).Purpose
			}
			history = append(history, event)
		}
		if len(page) < wire.MaxHistory {
			return history, nil
		}
	}
}
