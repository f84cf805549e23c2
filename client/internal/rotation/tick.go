package rotation

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const tickInterval = 2 * time.Second // between looks

// Tick changes the ledger's tick whenever it is due, until ctx ends. That voids the transactions that a member
// holds back. Any one peer's word that it is due will do: one that lies can bring a tick forward, and cannot put it off.
func (k Keeper) Tick(ctx context.Context, log *slog.Logger) {
	log = progress.Logger(log)
	// Keepers look at different moments, so that they seldom race.
	for calls.Sleep(ctx, tickInterval/2+rand.N(tickInterval)) == nil {
		tried := map[uint64]bool{}
		for _, age := range k.Caller.Ledger.TickAges(ctx) {
			if age.Blocks < wire.TickBlocks || tried[age.Serial] {
				continue
			}
			tried[age.Serial] = true
			_, err := calls.Submit(ctx, k.Caller, calls.Once, functions.Tick.Call(age.Serial))
			switch code := ledger.CodeOf(err); {
			case err == nil:
				log.Debug("ticked", "blocks", age.Blocks)
			case code == ledger.ErrStale, code == ledger.ErrConflict, code == ledger.ErrTooSoon, ctx.Err() != nil:
			default:
				log.Warn("cannot tick; retrying", "error", err)
			}
		}
	}
}
