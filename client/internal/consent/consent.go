// Package consent is who may read a record. It is the only package that unlocks a
// key. It uses seeds and changes the ledger, and touches no blob.
//
// A grant goes through request.go, where a provider asks; grant.go and unlock.go,
// where the owner answers, or standing.go for a standing grant; and provider.go,
// where the provider opens it, after claim.go for a standing one. warrant.go makes those that rules call for,
// and tickets.go those of tickets, which holder.go uses.
package consent

import (
	"bytes"
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Owner decides who reads the records of one seed.
type Owner struct {
	Caller    *calls.Caller
	Catalogue *owned.Catalogue
	// Filings returns what files a record under the owner's numbers with a provider.
	Filings func(ctx context.Context, provider string) (func(ledger.ID) []sealed.Filing, error)
	// Ticket returns one of the owner's, even if it has ended.
	Ticket func(ctx context.Context, id ledger.ID) (OwnTicket, error)
}

// A Position is where a provider stands with a record, and the record's pool as it stood.
type Position struct {
	Party wire.Party
	Pool  *ledger.Pool
	seed  crypto.Seed // for a provider: its own, or that of the party's team
}

func sign(v *owned.View, order wire.Order) wire.Order {
	order.Record, order.Sequence = v.ID, v.Sequence
	order.Sign(v.LedgerID, v.SigningKey())
	return order
}

// These are the rules for an owner's or a provider's work, which no other organisation may starve.
// The second is for attempts that leave out the records which are erased.
var (
	untilDone         = calls.OnChange.WithRightOfWay()
	untilDoneOrErased = calls.On(ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed, ledger.ErrErased).WithRightOfWay()
)

// basis returns an agreed account of live records.
func (o Owner) basis(ctx context.Context, keys []owned.Keys, provider string) (calls.Agreed[owned.Basis], error) {
	return requireLive(o.Catalogue.AgreedBasis(ctx, keys, provider))
}

func requireLive(basis calls.Agreed[owned.Basis], err error) (calls.Agreed[owned.Basis], error) {
	for _, v := range basis.Value().Views {
		if err == nil && v.Tombstone != nil {
			return basis, calls.Erased(v.ID)
		}
	}
	return basis, err
}

// effect is one that an account of these records shows.
func (o Owner) effect(keys []owned.Keys, shows func(owned.Basis) (bool, error)) calls.Effect[owned.Basis] {
	read := func(ctx context.Context) (calls.Agreed[owned.Basis], error) {
		return o.Catalogue.AgreedBasis(ctx, keys, "")
	}
	return calls.Effect[owned.Basis]{Read: read, Shows: shows}
}

// order submits an order for each record, and returns an agreed account in which each has taken effect.
func (o Owner) order(ctx context.Context, keys []owned.Keys, orders []wire.Order) (calls.Agreed[owned.Basis], error) {
	if err := o.countersignAll(ctx, orders); err != nil {
		return calls.Agreed[owned.Basis]{}, err
	}
	carriedOut := o.effect(keys, func(after owned.Basis) (bool, error) {
		for i, order := range orders {
			v := &after.Views[i]
			grant := owned.PartyOf(&v.View, order.Provider).Grant
			switch {
			case v.Tombstone != nil, bytes.Equal(v.Latest, order.Signature), grant != nil && bytes.Equal(grant.Signature, order.Signature):
			case v.Sequence > order.Sequence:
				return false, errOvertaken
			default:
				return false, nil
			}
		}
		return true, nil
	})
	return requireLive(calls.SubmitConfirmed(ctx, o.Caller, calls.Once, functions.Consent.Call(orders), carriedOut))
}

// errOvertaken means that a later order hides whether this one took effect, so it is made afresh.
var errOvertaken = ledger.ErrReplayed.Errorf("another order about the record came at the same time")

func keysOf(views []owned.View) []owned.Keys {
	return lists.Map(views, func(v owned.View) owned.Keys { return v.Keys })
}
