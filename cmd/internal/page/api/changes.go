package api

import (
	"context"

	"github.com/maskledger/maskledger/client"
)

type changesForm struct {
	Since int `json:"since,string,omitempty"` // none means all
}

type changes struct {
	Records []client.Record `json:"records,omitempty"`
	Next    int             `json:"next"` // the "since" of the next call
	More    bool            `json:"more,omitempty"`
	Moves   int             `json:"moves"` // it grows when anything happens on the ledger
	// ContactMoves grows when a contact, its questions or a rule may have changed.
	ContactMoves int `json:"contact_moves"`
}

func (a *API) changes(ctx context.Context, x *exchange, f changesForm) (changes, error) {
	found, err := x.watch.Since(ctx, f.Since)
	return changes{found.Records, found.Position, found.More, found.Moves, found.ContactMoves}, err
}
