package client

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Link appends a pool's published records to the chain, and returns how many.
// Any member may call it. Keepers and Put do so by themselves.
func (c *Client) Link(ctx context.Context, pool string) (int, error) {
	return c.linkBefore(ctx, pool, math.MaxUint64)
}

// linkBefore links the records that were published before a revision of the pool.
func (c *Client) linkBefore(ctx context.Context, pool string, revision uint64) (total int, err error) {
	for more := true; more && err == nil; {
		err = retry(ctx, func() error {
			waiting, err := c.unlinked(ctx, pool)
			if err != nil {
				return err
			}
			waiting = slices.DeleteFunc(waiting, func(u wire.Unlinked) bool { return u.Revision >= revision })
			count, err := c.link(ctx, pool, waiting)
			// If none were linked, someone else was quicker, unless they wait for the keeper.
			total, more = total+count, len(waiting) == wire.MaxLink && (count > 0 || revision != math.MaxUint64)
			return err
		})
	}
	return total, err
}

func (c *Client) unlinked(ctx context.Context, pool string) ([]wire.Unlinked, error) {
	return query[[]wire.Unlinked](ctx, c, call("GetUnlinked", pool, wire.MaxLink))
}

func (c *Client) link(ctx context.Context, pool string, waiting []wire.Unlinked) (int, error) {
	if len(waiting) == 0 {
		return 0, nil
	}
	c.linking.Lock()
	defer c.linking.Unlock()
	ids := mapSlice(waiting, func(u wire.Unlinked) ledger.ID { return u.ID })
	linked, err := unmarshal[wire.Linked](c.ledger.Submit(ctx, call("Link", pool, jsonArg(ids))))
	return linked.Count, err
}

// linkOwn links the caller's new records unless someone else does. It may
// fail: they are safe and usable as they are, and the next link takes them.
func (c *Client) linkOwn(ctx context.Context, pool string, own map[ledger.ID]bool) {
	patient := true
	for failures := 0; len(own) > 0 && failures < 8; {
		waiting, err := c.unlinked(ctx, pool)
		others := len(slices.DeleteFunc(slices.Clone(waiting), func(u wire.Unlinked) bool { return own[u.ID] }))
		if err != nil || others == len(waiting) {
			return
		}
		// One link takes everybody's records, so in a crowd let one publisher go first.
		if patient && others > 0 {
			patient, _ = false, sleep(ctx, rand.N(time.Duration(min(others, 64))*50*time.Millisecond))
			continue
		}
		count, err := c.link(ctx, pool, waiting)
		if ledger.CodeOf(err) == ledger.ErrConflict {
			failures, patient = failures+1, true
		} else if err != nil || count == 0 || len(waiting) < wire.MaxLink {
			return
		}
	}
}

// linkBatch makes one attempt, whose failure does no harm either. Link takes a whole batch for any one of its records.
func (c *Client) linkBatch(ctx context.Context, pool string, member ledger.ID) {
	_, _ = c.link(ctx, pool, []wire.Unlinked{{ID: member}})
}
