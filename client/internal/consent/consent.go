// Package consent is who may read a record. It is the only package that unlocks a
// key. It uses seeds and changes the ledger, and touches no blob.
//
// A grant goes through request.go, where a provider asks; grant.go and unlock.go,
// where the owner answers; and provider.go, where the provider opens it.
package consent

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Owner decides who reads the records of one seed.
type Owner struct {
	Caller    *calls.Caller
	Catalogue *owned.Catalogue
}

// A Position is where a provider stands with a record, and the record's pool as it stood.
type Position struct {
	Party wire.Party
	Pool  *ledger.Pool
}

func sign(v *owned.View, order wire.Order) wire.Order {
	order.Record, order.Sequence = v.ID, v.Sequence
	order.Sign(v.LedgerID, v.SigningKey())
	return order
}

func (o Owner) order(ctx context.Context, orders ...wire.Order) error {
	_, err := o.Caller.Ledger.Submit(ctx, calls.To("Consent").With(calls.Encode(orders)))
	return err
}
