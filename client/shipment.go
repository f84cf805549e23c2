package client

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A shipment is one batch of a bulk put, signed under the counters that it will probably get.
type shipment struct {
	*publication             // nil if the batch has no new file
	files        []int       // those of its drafts
	repeats      map[int]int // files that equal an earlier one
	keys         []owned
}

func (b *bulk) pack(ctx context.Context, files []int) (s *shipment, err error) {
	s = &shipment{repeats: map[int]int{}}
	var drafts []*draft
	for _, i := range files {
		d := b.drafts[i]
		if d == nil {
			continue
		}
		mark := fingerprint{d.note.name, d.note.content}
		if first, seen := b.first[mark]; seen && !b.options.Again {
			s.repeats[i] = first
			continue
		}
		b.first[mark], drafts, s.files = i, append(drafts, d), append(s.files, i)
	}
	if len(drafts) == 0 {
		return s, nil
	}
	if s.keys, err = b.o.foresee(ctx, len(drafts), b.inFlight); err != nil {
		return nil, err
	}
	b.inFlight = s.keys
	pool, err := b.o.c.pool(ctx, b.options.Pool)
	if err == nil {
		s.publication, err = signAs(s.keys, &pool.Pool, drafts)
	}
	return s, err
}

func (b *bulk) ship(ctx context.Context, s *shipment) error {
	if s.publication != nil {
		drafts, pool := s.drafts, s.pool
		for _, i := range s.files {
			b.drafts[i] = nil
		}
		err := b.o.claim(ctx, len(drafts), s.keys, func(keys []owned) (err error) {
			if !slices.EqualFunc(keys, drafts, func(key owned, d *draft) bool { return key.id == d.record.ID }) {
				if s.publication, err = signAs(keys, pool, drafts); err != nil {
					return err
				}
			}
			return b.o.c.publish(ctx, s.publication)
		})
		if err != nil {
			b.o.c.abandon(ctx, drafts, err)
			return err
		}
	}
	for at, i := range s.files {
		id := s.drafts[at].record.ID
		b.results[i].ID, b.published[id] = id, true
	}
	for i, first := range s.repeats {
		b.results[i] = Stored{ID: b.results[first].ID, Existing: true}
	}
	return nil
}

func signAs(keys []owned, pool *ledger.Pool, drafts []*draft) (*publication, error) {
	_ = parallel.Each(len(drafts), func(i int) error {
		signer := keys[i].signingKey()
		drafts[i].address(publicOf(signer), keys[i].sealingKey().Public(), signer, keys[i].ownerKey().Encapsulator(drafts[i].session))
		return nil
	})
	return sign(keys[0].ledgerID, pool, drafts)
}
