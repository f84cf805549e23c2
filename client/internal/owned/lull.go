package owned

import (
	"context"
	"crypto/sha256"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A lull says that some addresses were all unused at a height of Fabric's chain. For a while after that, the blocks since cost less to read than
// thousands of addresses to look up. It is one peer's word, so it soon ends, and only a full look begins another.
type lull struct {
	Addresses ledger.Hash // of their IDs
	Height    uint64
	Time      time.Time
}

const (
	lullBlocks = 16
	lullTime   = 10 * time.Minute
)

func isUnusedAddress(s *slot) bool { return s.stock != nil && s.state != wire.Published }

// lookAtAllStocks leaves no address unaccounted for.
func (c *Catalogue) lookAtAllStocks(ctx context.Context, from calls.Source) error {
	all := func(*slot) bool { return true }
	unused := c.keysWhere(isUnusedAddress)
	if len(unused) <= wire.MaxList || from.IsMajority() {
		return c.lookAtStocks(ctx, from, all)
	}
	now, err := c.caller.Ledger.Writes(ctx, 0)
	if err != nil {
		return err
	}
	if now.Height <= 1 { // as from a ledger that cannot say what was written
		return c.lookAtStocks(ctx, from, all)
	}
	note := notebook.Open[lull](c.shelf, c.seed[:], "lull")
	if last := note.Load(); last.Addresses == digestOf(unused) && now.Height >= last.Height && now.Height <= last.Height+lullBlocks && time.Since(last.Time).Abs() < lullTime {
		var since wire.Writes
		if now.Height > last.Height {
			if since, err = c.caller.Ledger.Writes(ctx, last.Height); err != nil {
				return err
			}
		}
		if written := since.Set(); !since.Unknown {
			return c.lookAtStocks(ctx, from, func(s *slot) bool {
				s.looked = len(written) == 0 || !written[wire.MarkOf(wire.RecordPrefix+s.id.String())]
				return !s.looked
			})
		}
	}
	if err := c.lookAtStocks(ctx, from, all); err != nil {
		return err
	}
	note.Save(lull{digestOf(c.keysWhere(isUnusedAddress)), now.Height, time.Now()})
	return nil
}

func digestOf(keys []Keys) ledger.Hash {
	digest := sha256.New()
	for _, k := range keys {
		digest.Write(k.ID[:])
	}
	return ledger.Hash(digest.Sum(nil))
}
