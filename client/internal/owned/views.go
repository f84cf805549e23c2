package owned

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A View is an account of an owned record, with its signatures checked and its note opened.
type View struct {
	Keys
	wire.View
	Opened  sealed.Note
	NoteErr error
}

// Views returns an account of each record.
func (c *Catalogue) Views(ctx context.Context, keys []Keys) ([]View, error) {
	views := make([]View, 0, len(keys))
	for page := range slices.Chunk(keys, wire.MaxOrders) {
		opened, err := calls.Doubting(ctx, func(ctx context.Context) ([]View, error) {
			raw, err := calls.Decode[[]wire.View](c.caller.Read(ctx, calls.To("GetViews").With(c.passes(page))))
			if err != nil {
				return nil, err
			}
			return c.open(ctx, page, raw)
		})
		if err != nil {
			return nil, err
		}
		views = append(views, opened...)
	}
	return views, nil
}

// A Basis is all that orders about some records rest on. It comes in one answer, so a peer cannot mix old and new.
type Basis struct {
	wire.Basis
	Views []View
}

// Basis takes up to wire.MaxOrders records. Without a provider's name it leaves out their keys.
func (c *Catalogue) Basis(ctx context.Context, keys []Keys, provider string) (basis Basis, err error) {
	if basis.Basis, err = calls.Query[wire.Basis](ctx, c.caller, calls.To("GetBasis", provider).With(c.passes(keys))); err != nil {
		return basis, err
	}
	basis.Views, err = c.open(ctx, keys, basis.Basis.Views)
	if err == nil && ((provider != "" && len(basis.Keys) != len(keys)) || slices.ContainsFunc(basis.Views, func(v View) bool {
		pool := basis.Pools[v.Record.Pool]
		return pool == nil || pool.Check() != nil
	})) {
		err = ledger.ErrIntegrity.Errorf("the peer left out a record's key or pool")
	}
	return basis, err
}

func (c *Catalogue) open(ctx context.Context, keys []Keys, raw []wire.View) ([]View, error) {
	if len(raw) != len(keys) {
		return nil, ledger.ErrIntegrity.Errorf("the peer gave %d answers to %d questions", len(raw), len(keys))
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

func (c *Catalogue) passes(keys []Keys) []byte {
	return calls.Encode(parallel.Map(len(keys), func(i int) wire.Pass { return c.Pass(keys[i]) }))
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
