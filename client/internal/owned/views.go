package owned

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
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

// IsAsSigned reports whether the record is the one with this signature, and its note the one that it names.
func (v *View) IsAsSigned(signature []byte) bool {
	return bytes.Equal(v.Record.Signature, signature) && v.Tombstone == nil && sha256.Sum256(v.Note) == v.Record.NoteDigest
}

// Heritage is zero for a record that was not moved from another key.
func (v *View) Heritage() sealed.Heritage {
	heritage, _ := v.Opened.HeritageIn(&v.Record)
	return heritage
}

// A Viewer reads the private side of any records whose keys it is given.
type Viewer struct{ caller *calls.Caller }

// NewViewer returns one for a caller.
func NewViewer(caller *calls.Caller) Viewer { return Viewer{caller} }

// queriesAtOnce keeps a peer busy while this machine checks its last answer.
const queriesAtOnce = 3

// Views returns an account of each record.
func (c Viewer) Views(ctx context.Context, from calls.Source, keys []Keys) ([]View, error) {
	pages := slices.Collect(slices.Chunk(keys, wire.MaxOrders))
	views := make([][]View, len(pages))
	err := parallel.Limit(queriesAtOnce, len(pages), func(at int) (err error) {
		views[at], err = calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) ([]View, error) {
			raw, err := calls.Read(ctx, from, functions.GetViews.Call(c.passes(pages[at])))
			if err != nil {
				return nil, err
			}
			return openViews(pages[at], raw)
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	return slices.Concat(views...), nil
}

// A Basis is all that orders about some records rest on. It comes in one answer, so a peer cannot mix old and new.
type Basis struct {
	wire.Basis
	Views []View
}

// Only returns the basis of the records at these places. It must have their keys.
func (b Basis) Only(places []int) Basis {
	part := b
	part.Views = lists.Map(places, func(at int) View { return b.Views[at] })
	part.Keys = lists.Map(places, func(at int) wire.Key { return b.Keys[at] })
	return part
}

// Basis takes up to wire.MaxOrders records. Without a provider's name it leaves out their keys.
func (c Viewer) Basis(ctx context.Context, from calls.Source, keys []Keys, provider string) (Basis, error) {
	raw, err := calls.Query(ctx, from, functions.GetBasis.Call(provider, c.passes(keys)))
	if err != nil {
		return Basis{}, err
	}
	return openBasis(keys, provider, raw)
}

// AgreedBasis is Basis for orders.
func (c Viewer) AgreedBasis(ctx context.Context, keys []Keys, provider string) (calls.Agreed[Basis], error) {
	raw, err := calls.Agree(ctx, c.caller, functions.GetBasis.Call(provider, c.passes(keys)))
	if err != nil {
		return calls.Agreed[Basis]{}, err
	}
	return calls.Derive(raw, func(raw wire.Basis) (Basis, error) { return openBasis(keys, provider, raw) })
}

func openBasis(keys []Keys, provider string, raw wire.Basis) (Basis, error) {
	views, err := openViews(keys, raw.Views)
	if err != nil {
		return Basis{}, err
	}
	lacksPool := func(v View) bool {
		pool := raw.Pools[v.Record.Pool]
		return pool == nil || pool.Check() != nil
	}
	if (provider != "" && len(raw.Keys) != len(keys)) || slices.ContainsFunc(views, lacksPool) {
		return Basis{}, ledger.ErrIntegrity.Errorf("the peer left out a record's key or pool")
	}
	return Basis{raw, views}, nil
}

func openViews(keys []Keys, raw []wire.View) ([]View, error) {
	if len(raw) != len(keys) {
		return nil, ledger.ErrIntegrity.Errorf("the peer gave %d answers to %d questions", len(raw), len(keys))
	}
	views := make([]View, len(keys))
	return views, parallel.Each(len(keys), func(i int) error {
		v := &views[i]
		v.Keys, v.View = keys[i], raw[i]
		if err := calls.VerifyEntry(v.LedgerID, v.ID, &v.Entry); err != nil || v.Tombstone != nil {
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

func (c Viewer) passes(keys []Keys) []wire.Pass {
	return parallel.Map(len(keys), func(i int) wire.Pass { return c.Pass(keys[i]) })
}

// Pass lets this caller see a record's private side.
func (c Viewer) Pass(r Keys) wire.Pass {
	return wire.Pass{Record: r.ID, Signature: ed25519.Sign(r.SigningKey(), wire.PassBytes(r.LedgerID, r.ID, c.caller.Identity.Name()))}
}

// LiveView is Views for one record, which must not be erased.
func (c *Catalogue) LiveView(ctx context.Context, from calls.Source, id ledger.ID) (*View, error) {
	keys, err := c.Find(ctx, from, id)
	if err != nil {
		return nil, err
	}
	views, err := c.Views(ctx, from, keys)
	if err != nil {
		return nil, err
	}
	if views[0].Tombstone != nil {
		return nil, calls.Erased(id)
	}
	return &views[0], nil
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
