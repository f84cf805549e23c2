// Package consent is who may read a record. It is the only package that unlocks a
// key. It uses seeds and changes the ledger, and touches no blob.
//
// A grant goes through request.go, where a provider asks; grant.go and unlock.go,
// where the owner answers, or standing.go for a standing grant; and provider.go,
// where the provider opens it, after claim.go for a standing one.
package consent

import (
	"bytes"
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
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

// basis returns an agreed account of live records.
func (o Owner) basis(ctx context.Context, keys []owned.Keys, provider string) (owned.Basis, error) {
	basis, err := o.Catalogue.Basis(calls.Agreeing(ctx), keys, provider)
	if at := slices.IndexFunc(basis.Views, func(v owned.View) bool { return v.Tombstone != nil }); err == nil && at >= 0 {
		err = calls.Erased(keys[at].ID)
	}
	return basis, err
}

// order submits an order for each record, and returns an agreed account in which each has taken effect.
func (o Owner) order(ctx context.Context, keys []owned.Keys, orders []wire.Order) (after owned.Basis, err error) {
	err = o.Caller.Settle(ctx, calls.To("Consent").With(calls.Encode(orders)), func(ctx context.Context) (bool, error) {
		if after, err = o.Catalogue.Basis(ctx, keys, ""); err != nil {
			return false, err
		}
		for i, order := range orders {
			v := &after.Views[i]
			grant := owned.PartyOf(&v.View, order.Provider).Grant
			if v.Tombstone == nil && !bytes.Equal(v.Latest, order.Signature) && (grant == nil || !bytes.Equal(grant.Signature, order.Signature)) {
				if v.Sequence > order.Sequence {
					return false, errOvertaken
				}
				return false, nil
			}
		}
		return true, nil
	})
	if at := slices.IndexFunc(after.Views, func(v owned.View) bool { return v.Tombstone != nil }); err == nil && at >= 0 {
		err = calls.Erased(keys[at].ID)
	}
	return after, err
}

// errOvertaken means that a later order hides whether this one took effect, so it is made afresh.
var errOvertaken = ledger.ErrReplayed.Errorf("another order about the record came at the same time")

func keysOf(views []owned.View) []owned.Keys {
	return lists.Map(views, func(v owned.View) owned.Keys { return v.Keys })
}
