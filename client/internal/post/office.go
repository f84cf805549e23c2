package post

import (
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Office reads and writes letters.
type Office struct {
	storing.Store
	memory   *memory
	gathered *gatherers
}

type gatherers struct {
	views, agreedViews calls.Gatherer[Spot, owned.View]
	contents           calls.Gatherer[Received, []byte]
}

// NewOffice returns one for a store.
func NewOffice(store storing.Store) Office { return Office{store, new(memory), new(gatherers)} }

// A Spot is one record of a box, and what has become of it.
type Spot struct {
	owned.Keys
	wire.Outcome
}

// Name tells its record from another that takes the same ID after a restore.
func (s Spot) Name() string { return hex.EncodeToString(s.Signature) }

// IsFree is true until its ID is published or reserved.
func (s Spot) IsFree() bool { return s.State == wire.Free }

// IsErased is true once it has a tombstone.
func (s Spot) IsErased() bool { return s.Tombstone != nil }

// IsLive is true in between.
func (s Spot) IsLive() bool { return s.State == wire.Published && s.Tombstone == nil }

// BoxOf returns a seed's own.
func (p Office) BoxOf(ctx context.Context, from calls.Source, seed crypto.Seed) (Box, error) {
	ledgerID, err := from.LedgerID(ctx)
	return Box{seed, ledgerID}, err
}

// Look returns what has become of each record.
func (p Office) Look(ctx context.Context, from calls.Source, keys ...owned.Keys) ([]Spot, error) {
	outcomes, err := from.Outcomes(ctx, lists.Map(keys, func(k owned.Keys) ledger.ID { return k.ID }))
	if err != nil {
		return nil, err
	}
	spots := make([]Spot, len(keys))
	for at := range spots {
		spots[at] = Spot{keys[at], outcomes[at]}
	}
	return spots, nil
}

// MaxSpots ends a count, which a lying peer or the other side of a mailbox could keep going for ever.
const MaxSpots = 1 << 20

// Count returns the spots of each box from a counter on, up to the first that is free or until it has most of them.
func (p Office) Count(ctx context.Context, from calls.Source, start, most int, boxes ...Box) ([][]Spot, error) {
	counted, open := make([][]Spot, len(boxes)), make([]int, len(boxes))
	for at := range open {
		open[at] = at
	}
	for done, width := 0, max(2, 8/max(1, len(boxes))); len(open) > 0 && done < most; done, width = done+width, min(4*width, wire.MaxList) {
		spots, err := p.Look(ctx, from, slices.Concat(parallel.Map(len(open), func(i int) []owned.Keys { return boxes[open[i]].Run(start+done, width) })...)...)
		if err != nil {
			return nil, err
		}
		var still []int
		for i, at := range open {
			run := spots[i*width : (i+1)*width]
			if end := slices.IndexFunc(run, Spot.IsFree); end >= 0 {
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

// Length finds the end of a box that has no gap, in a few queries however long it is.
func (p Office) Length(ctx context.Context, from calls.Source, b Box) (int, error) {
	const probes = 32
	low := 0 // all before it are taken
	for step := MaxSpots / probes; ; step /= probes {
		keys := make([]owned.Keys, probes)
		for i := range keys {
			keys[i] = b.At(low + (i+1)*step - 1)
		}
		spots, err := p.Look(ctx, from, keys...)
		if err != nil {
			return 0, err
		}
		free := slices.IndexFunc(spots, Spot.IsFree)
		if free < 0 {
			free = probes
		}
		if low += free * step; step == 1 {
			return low, nil
		}
	}
}

// A Received is a letter as it was read. It is the zero value if its spot holds none.
type Received struct {
	sealed.Letter
	Keys   owned.Keys
	Record ledger.Record
	Time   time.Time
}

// Read returns a letter for each spot.
func (p Office) Read(ctx context.Context, from calls.Source, spots ...Spot) ([]Received, error) {
	letters := make([]Received, len(spots))
	var unread []int
	for at, s := range spots {
		if letter, known := p.memory.recall(s, from); s.IsLive() && known {
			letters[at] = letter
		} else if s.IsLive() {
			unread = append(unread, at)
		}
	}
	views, err := p.viewsOf(ctx, from, lists.Map(unread, func(at int) Spot { return spots[at] }))
	if err != nil {
		return nil, err
	}
	for i, v := range views {
		letter := Received{v.Opened.Letter(), v.Keys, v.Record, v.Published}
		if letters[unread[i]] = letter; v.IsAsSigned(spots[unread[i]].Signature) {
			p.memory.keep(letter, from)
		}
	}
	return letters, nil
}

func (p Office) viewsOf(ctx context.Context, from calls.Source, spots []Spot) ([]owned.View, error) {
	gatherer := &p.gathered.views
	if from.IsMajority() {
		gatherer = &p.gathered.agreedViews
	}
	return gatherer.Do(ctx, spots, float64(len(spots))/wire.MaxOrders, func(ctx context.Context, spots []Spot) ([]owned.View, error) {
		return calls.WithSecondOpinion(ctx, from, func(ctx context.Context, from calls.Source) ([]owned.View, error) {
			views, err := owned.NewViewer(p.Caller).Views(ctx, from, lists.Map(spots, func(s Spot) owned.Keys { return s.Keys }))
			for at, v := range views {
				if !v.IsAsSigned(spots[at].Signature) && !from.IsMajority() { // a peer must not make a letter look like junk
					return nil, ledger.ErrIntegrity.Errorf("the peer withholds record %s, or shows another in its place", v.ID.Short())
				}
			}
			return views, err
		})
	})
}

// Fetch is Look and Read.
func (p Office) Fetch(ctx context.Context, from calls.Source, keys owned.Keys) (Received, error) {
	spots, err := p.Look(ctx, from, keys)
	if err != nil {
		return Received{}, err
	}
	letters, err := p.Read(ctx, from, spots...)
	if err != nil {
		return Received{}, err
	}
	return letters[0], nil
}

// BodyOf reports whether there is a letter of this shape.
func BodyOf[Body any](r Received) (body Body, ok bool) {
	ok = json.Unmarshal(r.Body, &body) == nil
	return body, ok
}

// IsSignedWith checks a contact key's signature.
func (r Received) IsSignedWith(key ledger.PublicKey) bool {
	return key.Signed(r.SignedBytes(r.Keys.LedgerID, r.Keys.ID), r.By.Signature)
}

// SignerFor returns who signed a letter, if they are of a provider's organisation.
func (p Office) SignerFor(provider string, r Received, at time.Time) (signer ledger.Identity, ok bool) {
	signer, err := p.Caller.Trust.Attested(&r.By, r.SignedBytes(r.Keys.LedgerID, r.Keys.ID), at)
	return signer, err == nil && strings.HasPrefix(provider, signer.Organisation+"/")
}

// An Outgoing is a letter on its way.
type Outgoing struct {
	To      owned.Keys
	Letter  sealed.Letter
	Content []byte
}

// Plain returns a letter with no signature.
func Plain[Body any](to owned.Keys, body Body) Outgoing {
	return Outgoing{To: to, Letter: sealed.Letter{Body: wire.Encode(body)}}
}

// SignedWith adds a contact key's signature.
func (o Outgoing) SignedWith(key ed25519.PrivateKey) Outgoing {
	o.Letter = o.Letter.SignedWith(key, o.To.LedgerID, o.To.ID)
	return o
}

// Attested signs a letter with the caller's certificate.
func (p Office) Attested(o Outgoing) (_ Outgoing, err error) {
	o.Letter.By, err = p.Caller.Attest(o.Letter.SignedBytes(o.To.LedgerID, o.To.ID))
	return o, err
}

// Send publishes letters in one transaction. It fails with ledger.ErrExists if a spot is taken.
func (p Office) Send(ctx context.Context, letters ...Outgoing) error {
	if len(letters) == 0 {
		return nil
	}
	packer, err := p.Housekeeper(ctx)
	if err != nil {
		return err
	}
	packed := make([]*storing.Packed, len(letters))
	err = parallel.Each(len(letters), func(i int) (err error) {
		packed[i], err = packer.Own(ctx, letters[i].To, letters[i].Letter.Note(), letters[i].Content)
		return err
	})
	if err == nil {
		err = packer.Publish(ctx, packed...)
	}
	packer.Abandon(ctx, packed...)
	return err
}

// SendMissing leaves out the letters whose spots are taken, so it finishes what a crash or a dishonest endorser left half done.
func (p Office) SendMissing(ctx context.Context, letters ...Outgoing) error {
	return p.Caller.Retry(ctx, UntilFree, func() error {
		spots, err := p.Look(ctx, p.Caller.Majority(), lists.Map(letters, func(o Outgoing) owned.Keys { return o.To })...)
		if err != nil {
			return err
		}
		var missing []Outgoing
		for at, s := range spots {
			if s.IsFree() {
				missing = append(missing, letters[at])
			}
		}
		return p.Send(ctx, missing...)
	})
}

// UntilFree is for an attempt that looks afresh each time at which spots others have taken.
var UntilFree = calls.On(ledger.ErrExists)

// InLetters cuts a list into as few letters as will hold it.
func InLetters[T any](items []T) (letters [][]T) {
	const room = wire.MaxSealed - 1024
	left := 0
	for _, item := range items {
		size := len(wire.Encode(item)) + len(",")
		if size > left {
			letters, left = append(letters, nil), room
		}
		letters[len(letters)-1], left = append(letters[len(letters)-1], item), left-size
	}
	return letters
}
