package client

import (
	"context"
	"fmt"

	"github.com/maskledger/maskledger/client/internal/rotation"
	"github.com/maskledger/maskledger/internal/wire"
)

// Attendance says which keepers and stewards run.
type Attendance struct {
	Keepers []Presence `json:"keepers"`
	// Needed is how many stewards a new standing grant needs. It is 0 on a ledger that has none.
	Needed int `json:"needed"`
	// SpareKeepers and SpareStewards are how many more may fail before rotations, or claims, stop. Below 0, they have.
	SpareKeepers  int `json:"spare_keepers"`
	SpareStewards int `json:"spare_stewards"`
}

// A Presence is one keeper: its Name, and whether it is Alive, a Steward, and Answering.
type Presence = rotation.Presence

// Attendance asks every peer for the keepers' heartbeats, which are no transactions.
func (c *Client) Attendance(ctx context.Context) (Attendance, error) {
	keepers, err := rotation.Attendance(ctx, c.caller)
	a, stewards := Attendance{Keepers: append([]Presence{}, keepers...), SpareKeepers: -1}, 0
	for _, keeper := range keepers {
		if keeper.Alive {
			a.SpareKeepers++
		}
		if keeper.Steward {
			stewards++
			a.Needed = wire.Threshold(stewards)
		}
		if keeper.Answering {
			a.SpareStewards++
		}
	}
	a.SpareStewards -= a.Needed
	return a, err
}

// Margin says in words how many more may fail.
func (a Attendance) Margin() string {
	words := fmt.Sprintf("%d more of the keepers may fail", a.SpareKeepers)
	if a.SpareKeepers < 0 {
		words = "no keeper is running, so no pool rotates by itself"
	}
	switch answering := a.Needed + a.SpareStewards; {
	case a.Needed == 0:
		return words
	case a.SpareStewards < 0:
		return fmt.Sprintf("%s; no key can be claimed, since that needs %d stewards and has %d", words, a.Needed, answering)
	default:
		return fmt.Sprintf("%s; a claim needs %d of the %d stewards that answer, so %d more may fail", words, a.Needed, answering, a.SpareStewards)
	}
}
