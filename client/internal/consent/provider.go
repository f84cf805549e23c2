package consent

import (
	"context"
	"errors"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Provider is the caller, with the seed that its grants are sealed to.
type Provider struct {
	Caller *calls.Caller
	Seed   crypto.Seed
}

func (p Provider) name() string { return p.Caller.Identity.Name() }

// Inbox lists every live record that the provider has asked for or was granted.
// A grant to a key other than this one comes with no pool.
func (p Provider) Inbox(ctx context.Context) ([]Position, error) {
	parties, err := p.parties(ctx)
	if err != nil {
		return nil, err
	}
	ledgerID, err := p.Caller.LedgerID(ctx)
	if err != nil {
		return nil, err
	}
	ours := p.Seed.Keyring(ledgerID).ProviderKey().Public()
	pools, err := p.Caller.PoolsByName(ctx)
	return lists.Map(parties, func(party wire.Party) Position {
		if party.Grant != nil && party.Grant.ProviderKey != ours {
			return Position{Party: party}
		}
		return Position{party, pools[party.Pool]}
	}), err
}

func (p Provider) parties(ctx context.Context) (parties []wire.Party, err error) {
	for after := ""; ; after = parties[len(parties)-1].Record.String() {
		page, err := calls.Query[[]wire.Party](ctx, p.Caller, calls.To("GetInbox", after))
		if parties = append(parties, page...); err != nil || len(page) < wire.MaxList {
			return parties, err
		}
	}
}

// A Granted is a record with the grant that opens it in one epoch.
type Granted struct {
	sealed.Grant
	LedgerID ledger.Hash
	Entry    ledger.Entry
	Epoch    uint64
}

// Granted opens the provider's grant of a record.
func (p Provider) Granted(ctx context.Context, id ledger.ID) (g Granted, err error) {
	var stored wire.SealedGrant
	if g.LedgerID, err = p.Caller.LedgerID(ctx); err == nil {
		stored, err = calls.Query[wire.SealedGrant](ctx, p.Caller, calls.To("GetGrant", id))
	}
	if err == nil {
		err = p.Caller.VerifyEntry(ctx, id, &stored.Entry)
	}
	if err != nil {
		return g, err
	}
	g.Entry, g.Epoch = stored.Entry, stored.Epoch
	g.Grant, err = sealed.Open(p.Seed.Keyring(g.LedgerID).ProviderKey(), sealed.GrantContext(g.LedgerID, id, g.Epoch, p.name()), stored.Sealed, sealed.ParseGrant)
	if errors.Is(err, crypto.ErrSealed) {
		err = ledger.ErrNotGranted.Errorf("the grant of %s was not made to this key file: use the one that was registered then, or ask again", id.Short())
	}
	return g, err
}

// ReportRead tells a record's owner that the provider has read it.
func (p Provider) ReportRead(ctx context.Context, id ledger.ID) error {
	return p.tell(ctx, "ReportRead", wire.SealedRequest{Record: id})
}
