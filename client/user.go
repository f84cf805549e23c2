package client

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A User is the holder of one key file, who may be an owner, a provider or both. It does what a
// command or a page needs: it finds records by name, and opens and saves each in whichever role fits.
type User struct {
	Owner    *Owner
	Provider *Provider

	// contents has the digest of each granted record that was saved. A grant has none, and to work it out again would take a claim.
	contents notebook.Note[map[ledger.ID]ledger.Hash]
	// unpacked has the digest of the listing that each bundle left.
	unpacked notebook.Note[map[ledger.ID]ledger.Hash]
}

// User returns both roles of a seed.
func (c *Client) User(seed crypto.Seed) *User { return c.userOf(c.Owner(seed), c.Provider(seed), seed) }

// userOf takes no owner for a ticket's holder, who only saves records.
func (c *Client) userOf(owner *Owner, provider *Provider, seed crypto.Seed) *User {
	return &User{
		Owner: owner, Provider: provider,
		contents: notebook.Open[map[ledger.ID]ledger.Hash](c.store.Notes, seed[:], "contents"),
		unpacked: notebook.Open[map[ledger.ID]ledger.Hash](c.store.Notes, seed[:], "unpacked"),
	}
}

// Inbox is Provider.Access, and empty unless this key is the provider's: patients may share one relaying identity with it.
func (u *User) Inbox(ctx context.Context) ([]Access, error) {
	if registered, err := u.Provider.Registered(ctx); !registered {
		return []Access{}, err
	}
	return u.Provider.Access(ctx)
}

// Request is Provider.Request. It fails with ErrNotRegistered where the grant would go to a key that this user has not.
func (u *User) Request(ctx context.Context, id ledger.ID, purpose string) error {
	return u.RequestFor(ctx, "", id, purpose)
}

// RequestFor is the same for Provider.RequestFor.
func (u *User) RequestFor(ctx context.Context, team string, id ledger.ID, purpose string) error {
	if err := u.Provider.requireRegistered(ctx); err != nil {
		return err
	}
	return u.Provider.RequestFor(ctx, team, id, purpose)
}

// ErrNotRegistered means that the provider has registered another key, or none.
var ErrNotRegistered = errors.New("this key is not registered")

// Open readies a record as its owner, or else with a grant.
func (u *User) Open(ctx context.Context, id ledger.ID) (*Document, error) {
	owned, err := u.Owner.Owns(ctx, id)
	switch {
	case err != nil:
		return nil, err
	case owned:
		return u.Owner.Open(ctx, id)
	}
	return u.Provider.Open(ctx, id)
}

// Info describes a record that the user owns or was granted. It claims nothing.
func (u *User) Info(ctx context.Context, id ledger.ID) (Info, error) {
	found := u.lookUp(ctx, []ledger.ID{id})[0]
	return found.Info, found.err
}

// Described is a record's description, or why the user may not have it.
type Described struct {
	Info
	Err error
}

// Describe is Info for many records, in few queries.
func (u *User) Describe(ctx context.Context, ids []ledger.ID) []Described {
	return lists.Map(u.lookUp(ctx, ids), func(found readable) Described { return Described{found.Info, found.err} })
}

// A readable is a record that the user may open, or the reason that it may not.
type readable struct {
	Info
	owned   bool
	content ledger.Hash // of an owned one
	err     error
}

func (u *User) lookUp(ctx context.Context, ids []ledger.ID) []readable {
	c, found := u.Provider.c, map[ledger.ID]readable{}
	var own map[ledger.ID]owned.Keys
	var err error
	if u.Owner != nil {
		own, err = u.Owner.catalogue.Own(ctx, c.caller.OnePeer(), ids)
	}
	if err != nil {
		return lists.Map(ids, func(id ledger.ID) readable { return readable{Info: Info{ID: id}, err: err} })
	}
	for page := range slices.Chunk(slices.Collect(maps.Values(own)), wire.MaxOrders) {
		views, err := u.Owner.catalogue.Views(ctx, c.caller.OnePeer(), page)
		for at, keys := range page {
			if err != nil {
				found[keys.ID] = u.lookUpOwn(ctx, keys, err, len(page))
				continue
			}
			found[keys.ID] = c.ownReadable(&views[at])
		}
	}
	others := slices.DeleteFunc(slices.Clone(ids), func(id ledger.ID) bool { return found[id].owned })
	for page := range slices.Chunk(others, wire.MaxClaim) {
		for at, g := range u.Provider.consent.Granted(ctx, c.caller.OnePeer(), page) {
			found[page[at]] = readable{Info: Info{ID: page[at]}, err: g.Err}
			if g.Err == nil {
				found[page[at]] = readable{Info: c.info(g.LedgerID, &g.Entry, g.Note, nil)}
			}
		}
	}
	return lists.Map(ids, func(id ledger.ID) readable { return found[id] })
}

// lookUpOwn asks about one record of a page that failed, since the ID of an unused address fails its whole page.
func (u *User) lookUpOwn(ctx context.Context, keys owned.Keys, failure error, pageSize int) readable {
	if ledger.CodeOf(failure) == ledger.ErrNotFound && pageSize > 1 {
		return u.lookUp(ctx, []ledger.ID{keys.ID})[0]
	}
	return readable{Info: Info{ID: keys.ID}, owned: true, err: failure}
}

func (c *Client) ownReadable(v *owned.View) readable {
	found := readable{Info: c.info(v.LedgerID, &v.Entry, v.Opened, v.NoteErr), owned: true, content: v.Opened.Content}
	if v.Tombstone != nil {
		found.err = calls.Erased(v.ID)
	}
	return found
}

// openAll puts all the granted records into one claim.
func (u *User) openAll(ctx context.Context, records []readable) map[ledger.ID]Opened {
	var own, granted []ledger.ID
	for _, record := range records {
		if record.owned {
			own = append(own, record.ID)
		} else {
			granted = append(granted, record.ID)
		}
	}
	opened := map[ledger.ID]Opened{}
	if len(own) > 0 {
		for at, result := range u.Owner.OpenAll(ctx, own) {
			opened[own[at]] = result
		}
	}
	for at, result := range u.Provider.OpenAll(ctx, granted) {
		opened[granted[at]] = result
	}
	return opened
}
