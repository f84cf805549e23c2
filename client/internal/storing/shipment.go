package storing

import (
	"context"
	"errors"
	"slices"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A shipment is one batch of a bulk put, signed under the counters that it will probably get.
type shipment struct {
	*publication
	files []int // those of its drafts
	hold  *owned.Hold
}

// pack returns nil if the batch has no new file.
func (b *bulk) pack(ctx context.Context, files []int, filesAfter int) (s *shipment, err error) {
	s = new(shipment)
	var drafts []*draft
	for _, i := range files {
		d := b.drafts[i]
		if d == nil {
			continue
		}
		mark := fingerprint{d.note.Name, d.note.Content, d.inheritance.former()}
		if first, seen := b.first[mark]; seen && !b.options.Again {
			b.repeats[i] = first
			continue
		}
		b.first[mark], drafts, s.files = i, append(drafts, d), append(s.files, i)
	}
	if len(drafts) == 0 {
		return nil, nil
	}
	to := b.target.Load()
	b.o.expect(ctx, to, len(drafts)+filesAfter)
	// It leaves every other counter to the next batch, which then need not wait for this one.
	if s.hold, err = b.o.Catalogue.Hold(ctx, len(drafts), min(len(drafts), filesAfter)); err != nil {
		return nil, err
	}
	if s.publication, err = signAs(s.hold.Keys, to, drafts); err != nil {
		s.hold.Release()
		return nil, err
	}
	return s, nil
}

// ship sends nothing once another batch has failed: each would add a wait, and records in doubt.
func (b *bulk) ship(ctx context.Context, s *shipment) error {
	defer s.hold.Release()
	return b.o.Catalogue.InTurn(ctx, func(take owned.Turn) error {
		if failure := b.failure.Load(); failure != nil {
			return *failure
		}
		err := b.send(ctx, take, s)
		if err != nil {
			b.failure.CompareAndSwap(nil, &err)
		}
		return err
	})
}

var errFewer = errors.New("some of the batch is stored")

// send tries again with the rest of the batch, whenever part of it turns out to be stored.
func (b *bulk) send(ctx context.Context, take owned.Turn, s *shipment) error {
	err := errFewer
	for errors.Is(err, errFewer) && len(s.drafts) > 0 {
		err = take(ctx, s.hold, wire.Published, func(keys []owned.Keys) error { return b.try(ctx, s, keys) })
	}
	if errors.Is(err, errFewer) {
		return nil
	}
	b.target.Store(s.target)
	for at, i := range s.files {
		if d := s.drafts[at]; d.published {
			b.results[i].ID = d.record.ID
		} else {
			b.results[i].Err = err
		}
	}
	return err
}

// try makes one attempt under these counters, unless it finds that some files need none.
func (b *bulk) try(ctx context.Context, s *shipment, keys []owned.Keys) (err error) {
	moved := !slices.EqualFunc(keys, s.drafts, func(key owned.Keys, d *draft) bool { return key.ID == d.record.ID })
	if moved && s.drafts[0].sent { // what took the counter may be this very record
		if _, _, err := b.o.published(s.drafts).Check(ctx); err != nil {
			return err
		}
	}
	if err := b.dropStored(ctx, s); err != nil {
		return err
	}
	if moved || s.call.Args == nil {
		if s.publication, err = signAs(keys, s.target, s.drafts); err != nil {
			return err
		}
	}
	if err = b.o.publish(ctx, s.publication); err == nil {
		for _, key := range keys {
			b.earlier.ignore(key.ID)
		}
	}
	return err
}

// dropStored takes out the drafts that are on the ledger already, through an endorser or an earlier put. It then returns errFewer.
func (b *bulk) dropStored(ctx context.Context, s *shipment) error {
	if err := b.earlier.refresh(ctx, b.o.Caller.OnePeer()); err != nil {
		return err
	}
	stored := make([]Stored, len(s.drafts))
	for at, d := range s.drafts {
		if d.published {
			stored[at].ID = d.record.ID
			continue
		}
		twin, err := b.earlier.find(ctx, likenessOf(d.note.Name, d.record.Size), d.inheritance.former(), func() (ledger.Hash, error) { return d.note.Content, nil })
		if err != nil {
			return err
		}
		stored[at] = Stored{ID: twin, Existing: twin != ledger.ID{}}
	}
	left := &publication{target: s.target}
	var files []int
	for at, i := range s.files {
		if b.results[i] = stored[at]; stored[at].ID == (ledger.ID{}) {
			left.drafts, files = append(left.drafts, s.drafts[at]), append(files, i)
		}
	}
	if len(files) == len(s.files) {
		return nil
	}
	s.hold.Keep(func(at int) bool { return stored[at].ID == ledger.ID{} })
	s.publication, s.files = left, files
	return errFewer
}

func signAs(keys []owned.Keys, to *target, drafts []*draft) (*publication, error) {
	_ = parallel.Each(len(drafts), func(i int) error {
		signer := keys[i].SigningKey()
		drafts[i].address(owned.PublicOf(signer), keys[i].SealingKey().Public(), signer, keys[i].OwnerKey().Encapsulator(drafts[i].session))
		return nil
	})
	encapsulated, err := signDrafts(keys[0].LedgerID, to, drafts)
	if err != nil {
		return nil, err
	}
	p := &publication{drafts: drafts}
	p.compose(to, encapsulated)
	return p, nil
}
