package consent

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/wire"
)

// History returns a live record's events, oldest first.
func (o Owner) History(ctx context.Context, r owned.Keys) (history []wire.Event, err error) {
	for {
		page, err := calls.Query[[]wire.Event](ctx, o.Caller, calls.To("GetHistory", len(history)).With(calls.Encode(o.Catalogue.Pass(r))))
		if history = append(history, page...); err != nil || len(page) < wire.MaxHistory {
			return history, err
		}
	}
}
