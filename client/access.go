package client

import (
	"fmt"
	"time"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/party"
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
	Erased    State = "erased" // only a provider's list has it, for a record that it asked for
)

// A Kind is how a grant gives its provider the key.
type Kind = wire.Kind

// The kinds of grant.
const (
	// Direct hands over the key of one epoch. Only the owner's agent carries it further.
	Direct = wire.Direct
	// Standing hands over nothing that opens the record. For each read the provider claims the key from
	// the stewards, who keep to the date and to a revocation, and the history lists the claim.
	Standing = wire.Standing
	// Strongest is for GrantOptions alone. It means Standing on a ledger that has stewards, and Direct on others.
	Strongest = consent.Strongest
)

// Access is where one provider or team stands with one record.
type Access struct {
	Record   ledger.ID `json:"record"`
	Pool     string    `json:"pool"`
	Provider string    `json:"provider"`
	State    State     `json:"state"`
	Kind     Kind      `json:"kind,omitempty"`  // of the latest grant
	Epoch    uint64    `json:"epoch,omitempty"` // likewise
	// Lapses is when the pool's next epoch is due to end a live grant. It is zero in a pool
	// that rotates on demand, and for a standing grant with a date.
	Lapses time.Time `json:"lapses,omitzero"`
	// Until is when a standing grant ends, and how long the owner's agent renews a direct one. A revoked grant has it once that has passed.
	Until time.Time `json:"until,omitzero"`
	// Rule is the one that the latest grant is under.
	Rule ledger.ID `json:"rule,omitzero"`
	// Ending says why a grant is Revoked, unless its owner revoked that very grant: "rule" if its rule has ended,
	// "released" if the provider gave it up, and "left" if the provider's admin has removed it.
	Ending string `json:"ending,omitempty"`
	// Claimed is when the key was last claimed.
	Claimed time.Time `json:"claimed,omitzero"`
	// Warning is set, for the owner, if a standing grant has lost stewards and has none to spare.
	Warning string `json:"warning,omitempty"`

	// Restored means, for the owner, that they revoked it, and that a majority shows it again. See Owner.EndAgain.
	Restored bool `json:"restored,omitempty"`

	// Provider.Access also gives its own Purpose, and of a live grant the rest. Name, Type and Label are other people's text.
	Purpose string `json:"purpose,omitempty"`
	Name    string `json:"name,omitempty"`
	Type    string `json:"type,omitempty"`
	Size    int64  `json:"size,omitempty"`
	Label   string `json:"label,omitempty"`
	About   About  `json:"about,omitzero"`
	Sender  string `json:"sender,omitempty"` // the name of the verified depositor
	// Request is Pending or Denied if the record is granted, and was asked for again, with RequestPurpose.
	Request        State  `json:"request,omitempty"`
	RequestPurpose string `json:"request_purpose,omitempty"`
	// These are as in Info.
	Retracted  bool      `json:"retracted,omitempty"`
	ReplacedBy ledger.ID `json:"replaced_by,omitzero"`
}

// accessOf describes the party's latest grant, which it must have. With no pool, that has expired.
func accessOf(p *wire.Party, pool *ledger.Pool) Access {
	grant := p.Grant
	access := Access{Record: p.Record, Pool: p.Pool, Provider: p.Provider, Kind: grant.Kind(), Epoch: grant.Epoch, Claimed: p.Claimed, Rule: party.RuleOf(grant)}
	now := party.Moment{Time: time.Now()}
	if pool != nil {
		now.Epoch = pool.Epoch.Number
	}
	switch status := party.GrantOf(*p).Status(now); {
	case status == party.Revoked:
		access.State, access.Ending = Revoked, string(p.Ending)
		if grant.Until.Before(now.Time) { // an agent revokes a grant whose date has passed, which is not the owner's doing
			access.Until = grant.Until
		}
	case status != party.Live || pool == nil:
		access.State, access.Until = Expired, grant.Until
	case grant.Lasts():
		access.State, access.Until = Granted, grant.Until
	default:
		access.State, access.Until, access.Lapses = Granted, grant.Until, pool.Due()
	}
	return access
}

func stewardWarning(terms *wire.Terms, stewards []wire.Steward) string {
	switch remaining := terms.Remaining(stewards); {
	case remaining < terms.Threshold:
		return fmt.Sprintf("it cannot be used: it needs %d stewards, and %d of its own remain", terms.Threshold, remaining)
	case remaining == terms.Threshold && remaining < len(terms.Shares):
		return "it stops working if one more of its stewards leaves or changes its key"
	}
	return ""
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
