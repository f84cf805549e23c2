package contacts

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// openOffer returns an offer that its provider has signed. It may be open no longer.
func (p *Patient) openOffer(ctx context.Context, offerLink, born string) (o offer, _ error) {
	seed, errLink := seedOfLink(offerLink)
	born, errDate := tidyDate("a birth date", born)
	if err := cmp.Or(errLink, errDate); err != nil {
		return o, err
	}
	from := p.Caller.Majority()
	b, err := p.BoxOf(ctx, from, seed)
	if err != nil {
		return o, err
	}
	spots, err := p.Look(ctx, from, link{b}.offer(born), link{b}.voucher())
	if err != nil {
		return o, err
	}
	if spots[0].IsFree() && !spots[1].IsFree() {
		return o, ledger.ErrForbidden.Errorf("%w", ErrBirthDate)
	}
	letters, err := p.Read(ctx, p.Caller.OnePeer(), spots[0])
	if err != nil {
		return o, err
	}
	o, found := post.BodyOf[offer](letters[0])
	if !found {
		return o, errNoOffer
	}
	return o, p.verify(ctx, o, letters[0])
}

// verify requires that the provider signed an offer itself, or a present member of the team.
func (p *Patient) verify(ctx context.Context, o offer, letter post.Received) error {
	forged := ledger.ErrIntegrity.Errorf("this offer is not signed by the provider that it names, so do not trust whoever gave it to you")
	signer, ours := p.SignerFor(o.Provider, letter, time.Now())
	if !ours || len(o.Address) != storing.AddressSize || storing.IDAt([storing.AddressSize]byte(o.Address)) != o.Reply ||
		len(o.Number) > maxNumber || len(o.Name) > maxName || len(o.Provider) > ledger.MaxName {
		return forged
	}
	if signer.Name() == o.Provider {
		return nil
	}
	team, err := calls.Query(ctx, p.Caller.Majority(), functions.GetTeam.Call(o.Provider))
	if ledger.CodeOf(err) == ledger.ErrNotFound || (err == nil && !slices.Contains(team.Members, signer.Name())) {
		return forged
	}
	return err
}

// Preview says what accepting would connect the patient to. It changes nothing.
func (p *Patient) Preview(ctx context.Context, offerLink, born string) (Contact, error) {
	o, err := p.openOffer(ctx, offerLink, born)
	if err != nil {
		return Contact{}, err
	}
	t, _, err := p.tieFor(ctx, o)
	if err != nil {
		return Contact{}, err
	}
	if t != nil && !t.since.IsZero() {
		return p.contactOf(t), nil
	}
	return Contact{Provider: o.Provider, Number: o.Number, Name: o.Name, State: Offered, Until: o.Until}, requireOpen(ctx, p.Office, o.voucher)
}

// tieFor returns nil if the patient has not begun to accept an offer.
func (p *Patient) tieFor(ctx context.Context, o offer) (_ *tie, count int, _ error) {
	ties, count, err := p.ties(ctx, p.Caller.Majority())
	for _, t := range ties {
		if t.Reply == o.Reply && t.Provider == o.Provider {
			return t, count, err
		}
	}
	return nil, count, err
}

// Accept is safe to repeat, on any of the patient's devices.
func (p *Patient) Accept(ctx context.Context, offerLink, born string) (Contact, error) {
	o, err := p.openOffer(ctx, offerLink, born)
	if err != nil {
		return Contact{}, err
	}
	address, err := storing.AddressFrom([storing.AddressSize]byte(o.Address))
	if err != nil {
		return Contact{}, err
	}
	var t *tie
	var refusal error // which no other attempt would get past
	err = p.Caller.Retry(ctx, post.UntilFree, func() (err error) {
		var count int
		if t, count, err = p.tieFor(ctx, o); err != nil || (t != nil && !t.since.IsZero()) {
			return err
		}
		if refusal = requireOpen(ctx, p.Office, o.voucher); refusal != nil {
			return nil
		}
		if t == nil {
			if t, err = p.begin(ctx, o, address, count); err != nil {
				return err
			}
		}
		return p.reply(ctx, t, address)
	})
	if err = cmp.Or(err, refusal); err != nil {
		return Contact{}, err
	}
	return p.finish(ctx, o)
}

// begin writes the patient's own letter and the first stock, of which the provider knows nothing yet.
func (p *Patient) begin(ctx context.Context, o offer, address storing.Address, counter int) (*tie, error) {
	own, err := p.BoxOf(ctx, p.Caller.Majority(), p.seed)
	if err != nil {
		return nil, err
	}
	t := tieOf(own, acceptance{offer: o, Salt: ledger.Hash(crypto.NewSeed())})
	answer := post.Plain(owned.Keys{}, reply{ledger.Hash(t.mailbox().Seed), owned.PublicOf(t.key())})
	if t.SealedReply, err = address.SealNote(own.LedgerID, answer.Letter.Note()); err != nil {
		return nil, err
	}
	t.Address = nil
	letters := append(t.issue(ctx, firstPages), post.Plain(acceptances(own).At(counter), t.acceptance), post.Plain(t.mailbox().life(), struct{}{}))
	return t, p.Send(ctx, letters...)
}

func (p *Patient) reply(ctx context.Context, t *tie, address storing.Address) error {
	packer, err := p.Housekeeper(ctx)
	if err != nil {
		return err
	}
	packed, err := packer.Reply(ctx, address, t.SealedReply)
	if err != nil {
		return err
	}
	return packer.Publish(ctx, packed)
}

// finish says what a majority shows.
func (p *Patient) finish(ctx context.Context, o offer) (Contact, error) {
	if _, err := p.stocks(ctx, p.Caller.Majority()); err != nil {
		return Contact{}, err
	}
	known := p.known()
	at := slices.IndexFunc(known, func(t *tie) bool { return t.Reply == o.Reply })
	switch {
	case at < 0:
		return Contact{}, ledger.ErrExpired.Errorf("the reply came after the offer had ended, so ask the hospital for a new one")
	case !known[at].isConnected():
		return Contact{}, ledger.ErrRevoked.Errorf("this contact has ended, so ask the hospital for a new offer")
	}
	return p.contactOf(known[at]), nil
}
