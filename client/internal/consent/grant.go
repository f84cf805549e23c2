package consent

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Strongest is client.Strongest.
const Strongest wire.Kind = "strongest"

// Grant lets a provider read records. If it fails part of the way, it also returns the grants that it made.
func (o Owner) Grant(ctx context.Context, provider string, ids []ledger.ID, terms GrantOptions) ([]Position, error) {
	terms.Until = terms.Until.UTC().Truncate(time.Millisecond)
	until := terms.Until
	if len(terms.Label) > sealed.MaxLabel || !utf8.ValidString(terms.Label) {
		return nil, ledger.ErrLimit.Errorf("a label is at most %d bytes of UTF-8", sealed.MaxLabel)
	}
	if !until.IsZero() && (!until.After(time.Now()) || until.Year() > 9999) {
		return nil, ledger.ErrInvalid.Errorf("a grant must end in the future, and before the year 10000")
	}
	if wire.IsTicket(provider) {
		return nil, ledger.ErrInvalid.Errorf("a ticket has a date of its own: add records to it, and do not grant them")
	}
	return o.grantAll(ctx, provider, ids, terms.Kind, func(v *owned.View) choice { return terms.choose(v, provider) })
}

func (o Owner) grantAll(ctx context.Context, provider string, ids []ledger.ID, kind wire.Kind, choose func(*owned.View) choice) ([]Position, error) {
	keys, err := o.Catalogue.Find(ctx, o.Caller.Majority(), lists.Distinct(ids)...)
	if err != nil {
		return nil, err
	}
	var granted []Position
	for page := range slices.Chunk(keys, wire.MaxOrders) {
		err := o.Caller.Retry(ctx, untilDone, func() error {
			basis, err := o.basis(ctx, page, provider)
			if err != nil {
				return err
			}
			if err := o.refuseRetracted(ctx, basis.Value().Views); err != nil {
				return err
			}
			access, err := o.grant(ctx, wire.Grant, provider, kindFor(kind, basis.Value()), basis, choose)
			granted = append(granted, access...)
			return err
		})
		if err != nil {
			return granted, err
		}
		progress.Report(ctx, "granting", len(granted), len(keys))
	}
	return granted, nil
}

func kindFor(wanted wire.Kind, basis owned.Basis) wire.Kind {
	if wanted == wire.Standing || (wanted == Strongest && (len(basis.Stewards) > 0 || basis.Team != nil)) {
		return wire.Standing
	}
	return wire.Direct
}

// A sealer fills in the sealed parts of the order for one of a basis's records.
type sealer func(at int, order *wire.Order, note sealed.Note) error

// grant makes one attempt at one transaction.
func (o Owner) grant(ctx context.Context, action, provider string, kind wire.Kind, agreed calls.Agreed[owned.Basis], choose func(*owned.View) choice) ([]Position, error) {
	basis := agreed.Value()
	views, newSealer := basis.Views, o.direct
	if kind == wire.Standing {
		newSealer = o.standing
	}
	recipient, err := o.recipient(ctx, provider, agreed)
	if err != nil {
		return nil, err
	}
	seal, err := newSealer(agreed, recipient)
	if err != nil {
		return nil, err
	}
	filingsOf, err := o.Filings(ctx, provider)
	if err != nil {
		return nil, err
	}
	orders, positions := make([]wire.Order, len(views)), make([]Position, len(views))
	err = parallel.Each(len(views), func(i int) error {
		v, pool := &views[i], basis.Pools[views[i].Record.Pool]
		chosen := choose(v)
		order := wire.Order{Action: action, Record: v.ID, Sequence: v.Sequence, Provider: provider, Epoch: pool.Epoch.Number, ProviderKey: recipient.Value(), Until: chosen.until, Condition: chosen.condition}
		err := cmp.Or(seal(i, &order, chosen.note(v, filingsOf(v.ID))), chosen.attach(v, &order))
		orders[i] = sign(v, order)
		positions[i] = Position{Party: wire.Party{Record: v.ID, Pool: pool.Name, Provider: provider, Grant: &order, Claimed: owned.PartyOf(&v.View, provider).Claimed}, Pool: pool}
		return err
	})
	if err != nil {
		return nil, err
	}
	if _, err = o.order(ctx, keysOf(views), orders); err == nil {
		return positions, nil
	} else if kind == wire.Standing {
		return nil, err
	}
	return nil, fmt.Errorf("%w; an endorser may have seen the sealed key, which works until the pool next rotates", err)
}

// direct hands over the unlocked key itself.
func (Owner) direct(agreed calls.Agreed[owned.Basis], provider sealed.Recipient) (sealer, error) {
	basis := agreed.Value()
	if basis.Team != nil {
		return nil, ledger.ErrInvalid.Errorf("%s is a team, and takes only standing grants", basis.Team.Name)
	}
	unlocked, err := UnlockBasis(basis)
	return func(at int, order *wire.Order, note sealed.Note) (err error) {
		v := &basis.Views[at]
		order.Sealed, err = sealed.Grant{Key: unlocked[at], Note: note}.SealTo(provider, sealed.GrantContext(v.LedgerID, v.ID, order.Epoch, order.Provider))
		return err
	}, err
}
