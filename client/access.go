package client

import (
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A State is where a provider stands with a record.
type State string

// The states of an Access.
const (
	Granted   State = "granted"
	Pending   State = "pending"
	Denied    State = "denied"
	Withdrawn State = "withdrawn"
	Expired   State = "expired"
	Revoked   State = "revoked"
)

// Access is where one provider stands with one record.
type Access struct {
	Record   ledger.ID `json:"record"`
	Pool     string    `json:"pool"`
	Provider string    `json:"provider"`
	State    State     `json:"state"`
	Epoch    uint64    `json:"epoch,omitempty"` // of the latest grant
	// Lapses is when the pool's next epoch is due to end a live grant. It is zero in a pool that rotates on demand.
	Lapses time.Time `json:"lapses,omitzero"`
	// Until is how long the owner's agent renews the grant.
	Until time.Time `json:"until,omitzero"`
}

// accessOf describes the party's latest grant, which it must have.
func accessOf(party *wire.Party, pool *ledger.Pool) Access {
	access := Access{Record: party.Record, Pool: party.Pool, Provider: party.Provider, Epoch: party.Grant.Epoch}
	switch {
	case party.Revoked:
		access.State = Revoked
	case pool == nil || pool.Epoch.Number > access.Epoch:
		access.State, access.Until = Expired, party.Grant.Until
	default:
		access.State, access.Until, access.Lapses = Granted, party.Grant.Until, pool.Due()
	}
	return access
}

// stateOf lets an open or denied request speak for a party that has no live grant.
func stateOf(party *wire.Party, pool *ledger.Pool) Access {
	access := Access{Record: party.Record, Pool: party.Pool, Provider: party.Provider, State: Withdrawn}
	if party.Grant != nil {
		access = accessOf(party, pool)
	}
	switch {
	case access.State == Granted:
	case party.Request != nil:
		access.State = Pending
	case party.Refused:
		access.State = Denied
	}
	return access
}

func accessesOf(positions []consent.Position) (accesses []Access) {
	for _, p := range positions {
		accesses = append(accesses, accessOf(&p.Party, p.Pool))
	}
	return accesses
}
