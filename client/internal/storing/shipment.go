package storing

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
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
		mark := fingerprint{d.note.Name, d.note.Content}
		if first, seen := b.first[mark]; seen && !b.options.Again {
			b.repeats[i] = first
			continue
		}
		b.first[mark], drafts, s.files = i, append(drafts, d), append(s.files, i)
	}
	if len(drafts) == 0 {
		return nil, nil
	}
	if b.target, err = b.o.aim(ctx, b.options.Pool, b.target); err != nil {
		return nil, err
	}
	b.target = b.o.withShardsFor(ctx, b.target, len(drafts)+filesAfter)
	// It leaves every other counter to the next batch, which then need not wait for this one.
	if s.hold, err = b.o.Catalogue.Hold(ctx, len(drafts), max(owned.SpareCounters, min(len(drafts), filesAfter))); err != nil {
		return nil, err
	}
	if s.publication, err = signAs(s.hold.Keys, b.target, drafts); err != nil {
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

func (b *bulk) send(ctx context.Context, take owned.Turn, s *shipment) error {
	drafts, to := s.drafts, s.target
	err := take(ctx, s.hold, wire.Published, func(keys []owned.Keys) error {
		if !slices.EqualFunc(keys, drafts, func(key owned.Keys, d *draft) bool { return key.ID == d.record.ID }) {
			var err error
			if s.publication, err = signAs(keys, to, drafts); err != nil {
				return err
			}
		}
		return b.o.publish(ctx, s.publication)
	})
	if err != nil {
		b.o.abandon(ctx, drafts, err)
	}
	for at, i := range s.files {
		if b.drafts[i], b.results[i].Err = nil, err; err == nil {
			b.results[i].ID = drafts[at].record.ID
		}
	}
	return err
}

func signAs(keys []owned.Keys, to *target, drafts []*draft) (*publication, error) {
	_ = parallel.Each(len(drafts), func(i int) error {
		signer := keys[i].SigningKey()
		drafts[i].address(owned.PublicOf(signer), keys[i].SealingKey().Public(), signer, keys[i].OwnerKey().Encapsulator(drafts[i].session))
		return nil
	})
	return sign(keys[0].LedgerID, to, drafts)
}
