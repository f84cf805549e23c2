package client

import (
	"context"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Provider asks for records and reads those that it is granted.
type Provider struct {
	c       *Client
	consent consent.Provider
	inbox   *consent.Inbox
	asked   notebook.Note[[]askedFor]
}

// Provider returns the role of the client's identity, with the seed that its grants are sealed to.
func (c *Client) Provider(seed crypto.Seed) *Provider {
	return c.providerIn(consent.Provider{Caller: c.caller, Seed: seed})
}

func (c *Client) providerIn(role consent.Provider) *Provider {
	return &Provider{c, role, consent.NewInbox(role, c.store.Notes), notebook.Open[[]askedFor](c.store.Notes, role.Seed[:], "asked/"+c.Identity().Name())}
}

// Name returns what owners grant to.
func (p *Provider) Name() string { return p.c.Identity().Name() }

// Register publishes the provider's key. It is safe to repeat, and follows a
// renewed certificate. If another key is registered it fails with ledger.ErrExists.
func (p *Provider) Register(ctx context.Context) error { return p.consent.Register(ctx, false, "") }

// SetTitle is Register, and gives the provider a name for people, such as "Cardiology". That stays until another is set.
func (p *Provider) SetTitle(ctx context.Context, title string) error {
	return p.consent.Register(ctx, false, title)
}

// ReplaceKey is Register for a provider whose key was lost or stolen. Grants
// sealed to the old key work for its holder until their pool's next epoch.
func (p *Provider) ReplaceKey(ctx context.Context) error { return p.consent.Register(ctx, true, "") }

// Registered reports whether this seed's key is the one in force.
func (p *Provider) Registered(ctx context.Context) (bool, error) {
	return p.consent.Registered(ctx)
}

// Request asks a record's owner for access. Only they can read the purpose.
// While an earlier request is open it fails with ledger.ErrExists.
func (p *Provider) Request(ctx context.Context, id ledger.ID, purpose string) error {
	return p.RequestFor(ctx, "", id, purpose)
}

// RequestFor is Request in the name of one of the provider's teams, whose members can all read the purpose. With "" it is Request.
func (p *Provider) RequestFor(ctx context.Context, team string, id ledger.ID, purpose string) error {
	return p.consent.Request(ctx, id, p.teamNamed(team), purpose)
}

// Withdraw takes back an open request.
func (p *Provider) Withdraw(ctx context.Context, id ledger.ID) error {
	return p.WithdrawFor(ctx, "", id)
}

// WithdrawFor reverses RequestFor.
func (p *Provider) WithdrawFor(ctx context.Context, team string, id ledger.ID) error {
	return p.consent.Withdraw(ctx, id, p.teamNamed(team))
}

// Access lists every live record that the provider or one of its teams has asked for or was granted. One that it can
// read has only its live grants. A grant to a key other than this one counts as expired. If the client's
// Cache has seen a record asked for, that stays in the list for 90 days after its erasure.
func (p *Provider) Access(ctx context.Context) ([]Access, error) {
	shared, err := p.Shared(ctx)
	return lists.Map(shared, func(s Shared) Access { return s.Access }), err
}

// Shared is a provider's Access, with the record's whole description while that is granted and opens.
type Shared struct {
	Access
	Info *Info `json:"info,omitempty"`
}

// Shared is Access with descriptions. It claims nothing.
func (p *Provider) Shared(ctx context.Context) ([]Shared, error) {
	shared, _, err := p.shared(ctx)
	if err != nil {
		return nil, err
	}
	erased, err := p.erasedRows(ctx, shared)
	return append(append([]Shared{}, shared...), erased...), err
}

// shared also returns the numbers under which each grant says that it belongs.
func (p *Provider) shared(ctx context.Context) ([]Shared, map[ledger.ID][]sealed.Filing, error) {
	items, err := p.inbox.List(ctx)
	if err != nil {
		return nil, nil, err
	}
	ledgerID, err := p.c.LedgerID(ctx)
	if err != nil {
		return nil, nil, err
	}
	details := make([]index.Detail, len(items))
	lines := parallel.Map(len(items), func(i int) line {
		item := &items[i]
		shared := lineOf(&item.Position, ledgerID)
		if item.Entry != nil && shared.State == Granted {
			details[i] = item.Entry.Detail()
			info := item.Entry.InfoWith(details[i])
			shared.Info, shared.Name, shared.Type, shared.Size, shared.About, shared.Label = &info, info.Name, info.Type, info.Size, info.About, details[i].Label
			if info.Origin != nil {
				shared.Sender = info.Origin.Name()
			}
		}
		return shared
	})
	filings := map[ledger.ID][]sealed.Filing{}
	for at, detail := range details {
		if len(detail.Filings) > 0 {
			filings[lines[at].Record] = append(filings[lines[at].Record], detail.Filings...)
		}
	}
	all := merged(lines)
	return all, filings, p.markSuperseded(ctx, all)
}

// markSuperseded says which records their senders have retracted, or replaced with another that the provider may read.
func (p *Provider) markSuperseded(ctx context.Context, all []Shared) error {
	var sent []*Shared
	for at := range all {
		if all[at].Info != nil && all[at].Info.Origin != nil {
			sent = append(sent, &all[at])
		}
	}
	retracted, err := p.c.caller.Majority().Taken(ctx, lists.Map(sent, func(s *Shared) ledger.ID { return index.RetractionOf(*s.Info) }))
	infos := map[ledger.ID]Info{}
	for _, s := range sent {
		s.Info.Retracted = retracted[index.RetractionOf(*s.Info)]
		infos[s.Record] = *s.Info
	}
	successors := index.Successors(infos)
	for _, s := range sent {
		s.Info.ReplacedBy = successors[s.Record]
		s.Retracted, s.ReplacedBy = s.Info.Retracted, s.Info.ReplacedBy
	}
	return err
}

func (p *Provider) requireRegistered(ctx context.Context) error {
	registered, err := p.Registered(ctx)
	if err == nil && !registered {
		return ledger.ErrForbidden.Errorf("%w for %s", ErrNotRegistered, p.Name())
	}
	return err
}

// Wait returns nil once the record is granted, and ledger.ErrNotGranted once no request for it is open.
func (p *Provider) Wait(ctx context.Context, id ledger.ID) error {
	for {
		inbox, err := p.consent.Positions(ctx)
		state := Withdrawn
		for _, at := range inbox {
			if access := stateOf(&at.Party, at.Pool); access.Record == id && state != Granted && (state != Pending || access.State == Granted) {
				state = access.State
			}
		}
		switch {
		case err != nil && ledger.CodeOf(err) != ledger.ErrUnavailable:
			return err
		case err != nil, state == Pending:
			progress.Report(ctx, "waiting for the owner", 0, 0)
		case state == Granted:
			return nil
		case state == Denied:
			return ledger.ErrNotGranted.Errorf("the owner of %s denied your request", id.Short())
		default:
			return p.c.caller.OnePeer().ExplainLoss(ctx, id, ledger.ErrNotGranted.Errorf("you have no open request for %s", id.Short()))
		}
		if err := calls.Sleep(ctx, time.Second); err != nil {
			return err
		}
	}
}

// Info describes a granted record without reading it, or claiming its key.
func (p *Provider) Info(ctx context.Context, id ledger.ID) (Info, error) {
	granted := p.consent.Granted(ctx, p.c.caller.OnePeer(), []ledger.ID{id})[0]
	if granted.Err != nil {
		return Info{}, granted.Err
	}
	return p.c.info(granted.LedgerID, &granted.Entry, granted.Note, nil), nil
}

// ErrTooFewStewards is part of the ledger.ErrUnavailable for a claim that committed, and that too few stewards then answered rightly.
var ErrTooFewStewards = consent.ErrTooFewStewards

// ErrRetracted is part of the ledger.ErrRevoked for a record whose sender has taken it back.
var ErrRetracted = consent.ErrRetracted

// Open readies a granted record. With a standing grant it claims the key, which the owner's history
// shows, and waits for the stewards. With a direct one, reading the document tells its owner so.
func (p *Provider) Open(ctx context.Context, id ledger.ID) (*Document, error) {
	opened := p.OpenAll(ctx, []ledger.ID{id})[0]
	return opened.Document, opened.Err
}

// OpenAll is Open for many records, in few transactions, and returns a result for each.
func (p *Provider) OpenAll(ctx context.Context, ids []ledger.ID) []Opened {
	return p.c.openAll(ctx, ids, func(from calls.Source, ids []ledger.ID) []Opened {
		return lists.Map(p.consent.Unlocked(ctx, from, ids), func(g consent.Granted) Opened {
			if g.Err != nil {
				return Opened{Err: g.Err}
			}
			d := &Document{Info: p.c.info(g.LedgerID, &g.Entry, g.Note, nil), WrongStewards: g.Wrong, c: p.c, record: g.Entry.Record, note: g.Note, key: g.Key, epoch: g.Epoch}
			if !g.Claimed {
				d.report = func(ctx context.Context) error { return p.consent.ReportRead(ctx, d.record.ID) }
			}
			return Opened{Document: d}
		})
	})
}
