package owned

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A View is a peer's account of an owned record, with its signatures checked and its note opened.
type View struct {
	Keys
	wire.View
	Opened  sealed.Note
	NoteErr error
}

// Views returns one peer's account of each record.
func (c *Catalogue) Views(ctx context.Context, keys []Keys) ([]View, error) {
	raw, err := calls.QueryList[wire.View](ctx, c.caller, keys, wire.MaxOrders, c.ViewsCall)
	if err != nil {
		return nil, err
	}
	views := make([]View, len(keys))
	return views, parallel.Each(len(keys), func(i int) error {
		v := &views[i]
		v.Keys, v.View = keys[i], raw[i]
		if err := c.caller.VerifyEntry(ctx, v.ID, &v.Entry); err != nil || v.Tombstone != nil {
			return err
		}
		if sha256.Sum256(v.Note) != v.Record.NoteDigest {
			v.NoteErr = ledger.ErrIntegrity.Errorf("the peer's note of %s is not the one that was signed", v.ID.Short())
		} else {
			v.Opened, v.NoteErr = sealed.Open(v.SealingKey(), sealed.NoteContext(v.LedgerID, v.ID), v.Note, sealed.ParseNote)
		}
		return nil
	})
}

// ViewsCall asks for records as their owner.
func (c *Catalogue) ViewsCall(keys []Keys) wire.Call {
	return calls.To("GetViews").With(calls.Encode(parallel.Map(len(keys), func(i int) wire.Pass { return c.Pass(keys[i]) })))
}

// Pass lets this caller see a record's private side.
func (c *Catalogue) Pass(r Keys) wire.Pass {
	return wire.Pass{Record: r.ID, Signature: ed25519.Sign(r.SigningKey(), wire.PassBytes(r.LedgerID, r.ID, c.caller.Identity.Name()))}
}

// View is Views for one record.
func (c *Catalogue) View(ctx context.Context, id ledger.ID) (*View, error) {
	keys, err := c.Find(ctx, id)
	if err != nil {
		return nil, err
	}
	views, err := c.Views(ctx, keys)
	if err != nil {
		return nil, err
	}
	return &views[0], nil
}

// LiveView is View for a record that must not be erased.
func (c *Catalogue) LiveView(ctx context.Context, id ledger.ID) (*View, error) {
	v, err := c.View(ctx, id)
	if err == nil && v.Tombstone != nil {
		err = calls.Erased(id)
	}
	return v, err
}

// PartyOf returns where a provider stands, or the zero party.
func PartyOf(v *wire.View, provider string) wire.Party {
	for _, party := range v.Parties {
		if party.Provider == provider {
			return party
		}
	}
	return wire.Party{}
}
