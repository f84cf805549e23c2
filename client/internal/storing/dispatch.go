package storing

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// OrderRoom is how many bytes of advance orders one transaction takes.
const OrderRoom = 640 << 10

// Publish sends the records in one transaction, which other calls may share. It gives ledger.ErrExists only if a majority shows that
// one of their IDs is taken. A peer could say so falsely and publish this one later, by when its file would have gone to another address too.
func (p *Packer) Publish(ctx context.Context, records ...*Packed) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// Another call may go on sending these after this one has given up, so it gets copies, and their blobs must stay.
	copies := lists.Map(records, func(r *Packed) *Packed {
		r.draft.sent = true
		d := *r.draft
		return &Packed{&d, r.key}
	})
	isSender := false
	_, err := p.target.outgoing.Do(ctx, copies, loadOf(records), func(ctx context.Context, all []*Packed) ([]struct{}, error) {
		if isSender = true; len(all) == len(records) {
			return make([]struct{}, len(all)), p.sendAlone(ctx, p.publicationOf(all))
		}
		return make([]struct{}, len(all)), p.store.publish(ctx, p.publicationOf(all))
	})
	if err != nil && ctx.Err() != nil && isSender {
		return err
	} else if err != nil && ctx.Err() != nil {
		return ledger.ErrUnknownOutcome.Errorf("the transaction was shared with another call, and may yet commit: %w", ctx.Err())
	}
	for at, r := range records {
		r.draft.published = copies[at].draft.published
	}
	if err == nil {
		p.store.Linker.LinkNew(ctx, p.target.Name, lists.Set(lists.Map(records, func(r *Packed) ledger.ID { return r.Record().ID })))
	}
	return err
}

// loadOf returns the share of a transaction that records take, by the limit that they come nearest to.
func loadOf(records []*Packed) float64 {
	var size, orders, orderSize float64
	for _, r := range records {
		size += float64(len(r.draft.sealedNote) + len(r.draft.inline))
		orders, orderSize = orders+float64(len(r.draft.orders)), orderSize+float64(len(wire.Encode(r.draft.orders)))
	}
	return max(float64(len(records))/wire.MaxPublish, size/wire.MaxPublishSize, orders/wire.MaxAdvances, orderSize/OrderRoom)
}

func (p *Packer) publicationOf(records []*Packed) *publication {
	all := &publication{drafts: lists.Map(records, func(r *Packed) *draft { return r.draft })}
	all.compose(p.target, lists.Map(records, func(r *Packed) crypto.EncapsulatedKey { return r.key }))
	return all
}

func (p *Packer) sendAlone(ctx context.Context, all *publication) error {
	return p.store.Caller.Retry(ctx, calls.OnConflict, func() error {
		refusal := p.store.publish(ctx, all)
		if ledger.CodeOf(refusal) != ledger.ErrExists {
			return refusal
		}
		outcomes, whole, err := p.store.published(all.drafts).Check(ctx)
		if whole || err != nil {
			return err
		}
		if !slices.ContainsFunc(outcomes.Value(), func(o wire.Outcome) bool { return o.State == wire.Published }) {
			return ledger.ErrConflict.Errorf("a peer says that the address is used, and no majority confirms that")
		}
		return refusal
	})
}
