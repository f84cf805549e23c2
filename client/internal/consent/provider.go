package consent

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Provider is the caller, with the seed that its grants are sealed to.
type Provider struct {
	Caller *calls.Caller
	Seed   crypto.Seed

	ticket *holding // if the seed is a ticket's
}

func (p Provider) name() string { return p.Caller.Identity.Name() }

// Positions lists every live record that the provider or one of its teams has asked for or
// was granted. A grant that its key cannot open comes with no pool.
func (p Provider) Positions(ctx context.Context) (inbox []Position, err error) {
	from := p.Caller.Majority() // a peer leaves out, with no error, the private data that it has yet to fetch
	ledgerID, errLedger := from.LedgerID(ctx)
	if errLedger != nil {
		return nil, errLedger
	}
	teams, errTeams := calls.Query(ctx, from, functions.GetMemberships.Call())
	pools, errPools := from.PoolsByName(ctx)
	if err := cmp.Or(errTeams, errPools); err != nil {
		return nil, err
	}
	for _, name := range append([]string{p.name()}, slices.Sorted(maps.Keys(teams))...) {
		page := func(after string) functions.Query[[]wire.Party] { return functions.GetInboxOf.Call(name, after) }
		parties, err := calls.QueryPages(ctx, from, wire.MaxList, page, func(party wire.Party) string { return party.Record.String() })
		if err != nil {
			return nil, err
		}
		seed, _ := p.seedFor(ledgerID, name, teams[name])
		key := seed.Keyring(ledgerID).ProviderKey().Public()
		for _, party := range parties {
			if party.Grant == nil && party.Requested.IsZero() { // its row only keeps a rule out
				continue
			}
			if inbox = append(inbox, Position{party, pools[party.Pool], seed}); party.Grant != nil && party.Grant.ProviderKey != key {
				inbox[len(inbox)-1].Pool = nil
			}
		}
	}
	return inbox, nil
}

// keyFor returns the provider's own key, or with a sealed seed that of its team.
func (p Provider) keyFor(ledgerID ledger.Hash, name string, teamSeed []byte) (crypto.SealingKey, error) {
	seed, err := p.seedFor(ledgerID, name, teamSeed)
	return seed.Keyring(ledgerID).ProviderKey(), err
}

func (p Provider) seedFor(ledgerID ledger.Hash, name string, teamSeed []byte) (crypto.Seed, error) {
	if teamSeed == nil {
		return p.Seed, nil
	}
	seed, err := sealed.Open(p.Seed.Keyring(ledgerID).ProviderKey(), sealed.TeamContext(ledgerID, name), teamSeed, sealed.ParseSeed)
	if err != nil {
		return p.Seed, ledger.ErrNotGranted.Errorf("you joined %s with another key file: use that one, or have your admin add you again", name)
	}
	return seed, nil
}

// TeamSeed returns the seed of a team that the provider is in now.
func (p Provider) TeamSeed(ctx context.Context, team string) (crypto.Seed, error) {
	teams, err := calls.Query(ctx, p.Caller.Majority(), functions.GetMemberships.Call())
	if err != nil {
		return crypto.Seed{}, err
	}
	if teams[team] == nil {
		return crypto.Seed{}, ledger.ErrForbidden.Errorf("%s is not a member of %.300q", p.name(), team)
	}
	ledgerID, err := p.Caller.Majority().LedgerID(ctx)
	if err != nil {
		return crypto.Seed{}, err
	}
	return p.seedFor(ledgerID, team, teams[team])
}

// A Granted is a record as a provider may see it, or the reason that it may not.
type Granted struct {
	Err      error
	LedgerID ledger.Hash
	Entry    ledger.Entry
	Note     sealed.Note
	Label    string
	Epoch    uint64
	Key      crypto.UnlockedKey // of a standing grant, only after its claim
	Claimed  bool
	Wrong    []string // the stewards whose answers were wrong

	order        *wire.Order
	combiner     crypto.Combiner
	encapsulated []byte
	k1           crypto.EncapsulatedKey // that, once it is claimed
}

// Granted opens the provider's grants of up to wire.MaxClaim records. It claims nothing.
func (p Provider) Granted(ctx context.Context, from calls.Source, ids []ledger.ID) []Granted {
	all, _ := calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) ([]Granted, error) {
		ledgerID, err := from.LedgerID(ctx)
		var held []wire.Held
		if err == nil {
			held, err = calls.QueryList(ctx, from, ids, wire.MaxClaim, p.grantsCall)
		}
		all := parallel.Map(len(ids), func(i int) Granted {
			g := Granted{Err: err, LedgerID: ledgerID}
			if err == nil {
				g.Err = p.open(ids[i], held[i], &g)
			}
			return g
		})
		for _, g := range all {
			err = cmp.Or(err, g.Err)
		}
		return all, err
	})
	return all
}

func (p Provider) grantsCall(ids []ledger.ID) functions.Query[[]wire.Held] {
	if p.ticket != nil {
		return functions.GetTicketGrants.Call(ids, p.ticket.secret.Pass())
	}
	return functions.GetGrants.Call(ids)
}

func (p Provider) open(id ledger.ID, held wire.Held, g *Granted) error {
	if held.Entry == nil || held.Order == nil {
		return ledger.ParseError(cmp.Or(held.Refusal, "[integrity] the peer sent neither a grant nor a reason"))
	}
	g.Entry, g.Epoch, g.order, g.encapsulated = *held.Entry, held.Epoch, held.Order, held.Key
	key, errKey := p.keyFor(g.LedgerID, g.order.Provider, held.TeamSeed)
	err := cmp.Or(calls.VerifyEntry(g.LedgerID, id, &g.Entry), errKey)
	if err != nil {
		return err
	}
	switch {
	case p.ticket != nil && (g.order.Provider != p.ticket.secret.name() || g.order.Kind() != wire.Standing || !g.order.IsCountersigned(g.LedgerID)):
		return ledger.ErrBadSignature.Errorf("the ticket's owner did not put record %s into it", id.Short())
	case g.order.Kind() == wire.Direct:
		var grant sealed.Grant
		grant, err = sealed.Open(key, sealed.GrantContext(g.LedgerID, id, g.Epoch, p.name()), g.order.Sealed, sealed.ParseGrant)
		g.Key, g.Note = grant.Key, grant.Note
	case g.order.Record != id || !g.Entry.Record.SigningKey.Signed(g.order.SignedBytes(g.LedgerID), g.order.Signature) || sha256.Sum256(g.order.Sealed) != g.order.GrantDigest:
		return ledger.ErrBadSignature.Errorf("the owner of %s did not sign this grant", id.Short())
	default:
		var standing sealed.Standing
		standing, err = sealed.Open(key, sealed.StandingContext(g.LedgerID, g.order), g.order.Sealed, sealed.ParseStanding)
		if g.combiner, g.Note = standing.Combiner, standing.Note; g.order.Advance != nil {
			g.Note = p.sendersNote(key, g)
		}
	}
	g.Label = sealed.OpenCaption(key, g.LedgerID, g.order, g.Entry.Record.SigningKey, g.order.Caption).Label
	if errors.Is(err, crypto.ErrSealed) {
		err = ledger.ErrNotGranted.Errorf("the grant of %s was not made to this key file: use the one that was registered then, or ask again", id.Short())
	}
	return err
}

// sendersNote counts only if the organisation that the advance order names has signed it. Without it the record still opens, with no name.
func (p Provider) sendersNote(key crypto.SealingKey, g *Granted) sealed.Note {
	note, err := sealed.Open(key, sealed.AdvanceContext(g.LedgerID, g.order), g.order.Note, sealed.ParseNote)
	if origin := index.Describe(p.Caller.Trust, g.LedgerID, &g.Entry, note, err).Origin; origin == nil || origin.Organisation != g.order.Advance.Organisation {
		return g.Note
	}
	note.Annex = sealed.Annex{About: note.Annex.About, Signature: note.Annex.Signature, Filings: g.Note.Annex.Filings}
	return note
}

// ReportRead tells a record's owner that the provider has read it.
func (p Provider) ReportRead(ctx context.Context, id ledger.ID) error {
	return p.tell(ctx, functions.ReportRead.Call(wire.SealedRequest{Record: id}))
}
