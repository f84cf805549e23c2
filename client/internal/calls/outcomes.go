package calls

import (
	"context"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Outcomes returns what a majority says has become of each ID.
func (c *Caller) Outcomes(ctx context.Context, ids []ledger.ID) (Agreed[[]wire.Outcome], error) {
	outcomes, err := c.outcomes.Do(ctx, ids, float64(len(ids))/wire.MaxList, func(ctx context.Context, ids []ledger.ID) ([]wire.Outcome, error) {
		return QueryList(ctx, c.Majority(), ids, wire.MaxList, functions.GetOutcomes.Call)
	})
	return Agreed[[]wire.Outcome]{outcomes}, err
}

// Outcomes returns what the source says has become of each ID.
func (s Source) Outcomes(ctx context.Context, ids []ledger.ID) ([]wire.Outcome, error) {
	if !s.majority {
		return QueryList(ctx, s, ids, wire.MaxList, functions.GetOutcomes.Call)
	}
	agreed, err := s.Caller.Outcomes(ctx, ids)
	return agreed.Value(), err
}

// Outcome is Outcomes for one ID.
func (c *Caller) Outcome(ctx context.Context, id ledger.ID) (wire.Outcome, error) {
	outcomes, err := c.Outcomes(ctx, []ledger.ID{id})
	if err != nil {
		return wire.Outcome{}, err
	}
	return outcomes.Value()[0], nil
}

// OutcomesEffect returns an effect that the outcomes of some IDs show.
func (c *Caller) OutcomesEffect(ids []ledger.ID, shows func([]wire.Outcome) (bool, error)) Effect[[]wire.Outcome] {
	return Effect[[]wire.Outcome]{Read: func(ctx context.Context) (Agreed[[]wire.Outcome], error) { return c.Outcomes(ctx, ids) }, Shows: shows}
}
