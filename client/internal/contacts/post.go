package contacts

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A post reads and writes letters.
type post struct{ storing.Store }

// A spot is one record of a box, and what has become of it.
type spot struct {
	owned.Keys
	wire.Outcome
}

func (s spot) isFree() bool   { return s.State == wire.Free }
func (s spot) isErased() bool { return s.Tombstone != nil }
func (s spot) isLive() bool   { return s.State == wire.Published && s.Tombstone == nil }

func (p post) boxOf(ctx context.Context, from calls.Source, seed crypto.Seed) (box, error) {
	ledgerID, err := from.LedgerID(ctx)
	return box{seed, ledgerID}, err
}

func (p post) look(ctx context.Context, from calls.Source, keys ...owned.Keys) ([]spot, error) {
	outcomes, err := calls.QueryList(ctx, from, lists.Map(keys, func(k owned.Keys) ledger.ID { return k.ID }), wire.MaxList, functions.GetOutcomes.Call)
	if err != nil {
		return nil, err
	}
	spots := make([]spot, len(keys))
	for at := range spots {
		spots[at] = spot{keys[at], outcomes[at]}
	}
	return spots, nil
}

// maxSpots ends a count, which a lying peer or the other side of a mailbox could keep going for ever.
const maxSpots = 1 << 20

// count returns the spots of each box from a counter on, up to the first that is free or until it has most of them.
func (p post) count(ctx context.Context, from calls.Source, start, most int, boxes ...box) ([][]spot, error) {
	counted, open := make([][]spot, len(boxes)), make([]int, len(boxes))
	for at := range open {
		open[at] = at
	}
	for done, width := 0, max(2, 32/max(1, len(boxes))); len(open) > 0 && done < most; done, width = done+width, min(4*width, wire.MaxList) {
		spots, err := p.look(ctx, from, slices.Concat(parallel.Map(len(open), func(i int) []owned.Keys { return boxes[open[i]].run(start+done, width) })...)...)
		if err != nil {
			return nil, err
		}
		var still []int
		for i, at := range open {
			run := spots[i*width : (i+1)*width]
			if end := slices.IndexFunc(run, spot.isFree); end >= 0 {
				run = run[:end]
			} else {
				still = append(still, at)
			}
			counted[at] = append(counted[at], run...)
		}
		open = still
	}
	return counted, nil
}

// length finds the end of a box that has no gap, in a few queries however long it is.
func (p post) length(ctx context.Context, from calls.Source, b box) (int, error) {
	const probes = 32
	low := 0 // all before it are taken
	for step := maxSpots / probes; ; step /= probes {
		keys := make([]owned.Keys, probes)
		for i := range keys {
			keys[i] = b.at(low + (i+1)*step - 1)
		}
		spots, err := p.look(ctx, from, keys...)
		if err != nil {
			return 0, err
		}
		free := slices.IndexFunc(spots, spot.isFree)
		if free < 0 {
			free = probes
		}
		if low += free * step; step == 1 {
			return low, nil
		}
	}
}

// A received is a letter as it was read. It is the zero value if its spot holds none.
type received struct {
	sealed.Letter
	keys   owned.Keys
	record ledger.Record
	time   time.Time
}

// read returns a letter for each spot.
func (p post) read(ctx context.Context, from calls.Source, spots ...spot) ([]received, error) {
	live := slices.DeleteFunc(slices.Clone(spots), func(s spot) bool { return !s.isLive() })
	views, err := calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) ([]owned.View, error) {
		views, err := owned.NewViewer(p.Caller).Views(ctx, from, lists.Map(live, func(s spot) owned.Keys { return s.Keys }))
		for at, v := range views {
			if !v.IsAsSigned(live[at].Signature) && !from.IsMajority() { // a peer must not make a letter look like junk
				return nil, ledger.ErrIntegrity.Errorf("the peer withholds record %s, or shows another in its place", v.ID.Short())
			}
		}
		return views, err
	})
	if err != nil {
		return nil, err
	}
	return lists.Map(spots, func(s spot) (letter received) {
		if s.isLive() {
			letter, views = received{views[0].Opened.Letter(), s.Keys, views[0].Record, views[0].Published}, views[1:]
		}
		return letter
	}), nil
}

// fetch is look and read.
func (p post) fetch(ctx context.Context, from calls.Source, keys owned.Keys) (received, error) {
	spots, err := p.look(ctx, from, keys)
	if err != nil {
		return received{}, err
	}
	letters, err := p.read(ctx, from, spots...)
	if err != nil {
		return received{}, err
	}
	return letters[0], nil
}

// bodyOf reports whether there is a letter of this shape.
func bodyOf[Body any](r received) (body Body, ok bool) {
	ok = json.Unmarshal(r.Body, &body) == nil
	return body, ok
}

func (r received) isSignedWith(key ledger.PublicKey) bool {
	return key.Signed(r.SignedBytes(r.keys.LedgerID, r.keys.ID), r.By.Signature)
}

// signerFor returns who signed a letter, if they are of a provider's organisation.
func (p post) signerFor(provider string, r received, at time.Time) (signer ledger.Identity, ok bool) {
	signer, err := p.Caller.Trust.Attested(&r.By, r.SignedBytes(r.keys.LedgerID, r.keys.ID), at)
	return signer, err == nil && strings.HasPrefix(provider, signer.Organisation+"/")
}

// An outgoing is a letter on its way.
type outgoing struct {
	to      owned.Keys
	letter  sealed.Letter
	content []byte
}

func plain[Body any](to owned.Keys, body Body) outgoing {
	return outgoing{to: to, letter: sealed.Letter{Body: wire.Encode(body)}}
}

func (o outgoing) signedWith(key ed25519.PrivateKey) outgoing {
	o.letter = o.letter.SignedWith(key, o.to.LedgerID, o.to.ID)
	return o
}

func (p post) attested(o outgoing) (_ outgoing, err error) {
	o.letter.By, err = p.Caller.Attest(o.letter.SignedBytes(o.to.LedgerID, o.to.ID))
	return o, err
}

// send publishes letters in one transaction. It fails with ledger.ErrExists if a spot is taken.
func (p post) send(ctx context.Context, letters ...outgoing) error {
	if len(letters) == 0 {
		return nil
	}
	packer, err := p.Housekeeper(ctx)
	if err != nil {
		return err
	}
	packed := make([]*storing.Packed, len(letters))
	err = parallel.Each(len(letters), func(i int) (err error) {
		packed[i], err = packer.Own(ctx, letters[i].to, letters[i].letter.Note(), letters[i].content)
		return err
	})
	if err == nil {
		err = packer.Publish(ctx, packed...)
	}
	packer.Abandon(ctx, packed...)
	return err
}

// sendMissing leaves out the letters whose spots are taken, so it finishes what a crash or a dishonest endorser left half done.
func (p post) sendMissing(ctx context.Context, letters ...outgoing) error {
	return p.Caller.Retry(ctx, untilFree, func() error {
		spots, err := p.look(ctx, p.Caller.Majority(), lists.Map(letters, func(o outgoing) owned.Keys { return o.to })...)
		if err != nil {
			return err
		}
		var missing []outgoing
		for at, s := range spots {
			if s.isFree() {
				missing = append(missing, letters[at])
			}
		}
		return p.send(ctx, missing...)
	})
}

// untilFree is for an attempt that looks afresh each time at which spots others have taken.
var untilFree = calls.On(ledger.ErrExists)
