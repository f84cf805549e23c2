package consent

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
)

// History returns a live record's events, oldest first. They are a majority's word, since a peer could hide its own organisation's claim.
func (o Owner) History(ctx context.Context, r owned.Keys) (history []wire.Event, err error) {
	for {
		page, err := calls.Query(ctx, o.Caller.Majority(), functions.GetHistory.Call(len(history), o.Catalogue.Pass(r)))
		if history = append(history, page...); err != nil || len(page) < wire.MaxHistory {
			return history, err
		}
	}
}
