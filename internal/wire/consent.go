package wire

import (
	"crypto/ed25519"
	"crypto/sha256"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// What an owner can order, and what a record's history can hold.
const (
	Grant    = "grant"
	Renew    = "renew"
	Revoke   = "revoke"
	Deny     = "deny"
	Rotate   = "rotate"
	Request  = "request"
	Withdraw = "withdraw"
	Read     = "read"
	Claim    = "claim"
	Release  = "release"
	Issue    = "issue" // of a ticket
)

// A Kind is how a grant gives its provider the key.
type Kind string

// The kinds of grant.
const (
	Direct   Kind = "direct"
	Standing Kind = "standing"
)

// An Order is an owner's signed instruction about one record and one provider.
// Its Sequence must be the record's next, so it works exactly once.
type Order struct {
	Action      string           `json:"action"`
	Record      ledger.ID        `json:"record"`
	Sequence    uint64           `json:"sequence"`
	Provider    string           `json:"provider"`
	Epoch       uint64           `json:"epoch,omitempty"`
	ProviderKey ledger.PublicKey `json:"provider_key,omitzero"`
	Until       time.Time        `json:"until,omitzero"` // in a revocation: it also takes the record out of the rules made until then
	GrantDigest ledger.Hash      `json:"grant_digest,omitzero"`
	Standing    *Terms           `json:"standing,omitempty"` // nil for a direct grant
	Condition   *Condition       `json:"condition,omitempty"`
	Advance     *Advance         `json:"advance,omitempty"`
	Ticket      *Ticket          `json:"ticket,omitempty"`
	Signature   ledger.Hex       `json:"signature"`

	Countersignature *Countersignature `json:"countersignature,omitempty"`
	// Note is what the sender of an advance order has sealed to the provider. The owner has not signed it.
	Note []byte `json:"note,omitempty"`
	// Sealed is the grant itself. It is stored apart, so that a sweep can purge it.
	Sealed []byte `json:"sealed,omitempty"`
	// A caption has a signature of its own. One copy is sealed to the record, for renewals, and one to the provider.
	OwnCaption []byte `json:"own_caption,omitempty"`
	Caption    []byte `json:"caption,omitempty"`
}

// Kind is the one place that tells the kinds apart. Format 1 has no field for it.
func (o *Order) Kind() Kind {
	if o.Standing != nil {
		return Standing
	}
	return Direct
}

// SignedBytes returns what the order's signature covers. A standing order is signed under a name
// of its own, since an agent that knows only direct grants would renew it as one. So is one with a condition.
func (o *Order) SignedBytes(ledgerID ledger.Hash) []byte {
	name := "order"
	switch {
	case o.Ticket != nil:
		name = "ticket"
	case o.Condition != nil:
		name = "conditional"
	case o.Kind() == Standing:
		name = "standing"
	}
	m := codec.New(name, ledgerID).String(o.Action).Fixed(o.Record[:]).Uint(o.Sequence).String(o.Provider).
		Uint(o.Epoch).Fixed(o.ProviderKey[:]).Time(o.Until).Fixed(o.GrantDigest[:])
	if o.Kind() == Standing {
		m = m.Uint(uint64(o.Standing.Threshold)).Uint(uint64(len(o.Standing.Shares)))
		for _, share := range o.Standing.Shares {
			m = m.String(share.Organisation).Fixed(share.Key[:]).Fixed(share.Digest[:])
		}
	}
	if o.Condition != nil {
		m = m.Fixed(o.conditionBytes())
	}
	if o.Ticket != nil {
		m = m.Fixed(o.Ticket.ClaimKey[:]).Bool(o.Ticket.Emergency).Uint(uint64(o.Ticket.Wait))
	}
	return m
}

// Lasts reports whether the order is a standing grant with a date, which rotations do not end.
func (o *Order) Lasts() bool { return o.Kind() == Standing && !o.Until.IsZero() }

// Sign completes the order.
func (o *Order) Sign(ledgerID ledger.Hash, key ed25519.PrivateKey) {
	if o.Sealed != nil {
		o.GrantDigest = sha256.Sum256(o.Sealed)
	}
	o.Signature = ed25519.Sign(key, o.SignedBytes(ledgerID))
}

// A Pass lets one caller read a record's private side on its owner's behalf.
type Pass struct {
	Record    ledger.ID  `json:"record"`
	Signature ledger.Hex `json:"signature"`
}

// PassBytes returns what the signature of a Pass for this caller covers.
func PassBytes(ledgerID ledger.Hash, record ledger.ID, caller string) []byte {
	return codec.New("view", ledgerID).Fixed(record[:]).String(caller)
}

// A Reservation holds a record ID for a deposit.
type Reservation struct {
	SigningKey ledger.PublicKey `json:"signing_key"`
	Signature  ledger.Hex       `json:"signature"`
}

// ReservationBytes returns what the signature of a Reservation covers.
func ReservationBytes(ledgerID ledger.Hash) []byte { return codec.New("reserve", ledgerID) }

// What Lookup can say about an ID.
const (
	Free      = "free"
	Reserved  = "reserved"
	Published = "published"
)

// A Registration is a provider's HPKE key, signed with its Fabric certificate.
type Registration struct {
	Key    ledger.PublicKey   `json:"key"`
	Serial uint64             `json:"serial"` // counts from 1; the highest is in force
	By     ledger.Attestation `json:"by"`
	// Claims says that the provider's software can use a standing grant. It is not signed, so
	// that owners' earlier software still accepts the key: the chaincode vouches for it.
	Claims bool `json:"claims,omitempty"`
	// Conditions says the same of a grant under a rule.
	Conditions bool  `json:"conditions,omitempty"`
	Title      Title `json:"title,omitzero"`
}

// SignedBytes returns what the registration's signature covers.
func (r *Registration) SignedBytes(ledgerID ledger.Hash) []byte {
	return codec.New("provider", ledgerID).String(r.By.Organisation).Fixed(r.Key[:]).Uint(r.Serial)
}

// A Party is where one provider stands with one record, as queries give it. Package party has the rules.
type Party struct {
	Record   ledger.ID `json:"record"`
	Pool     string    `json:"pool"`
	Provider string    `json:"provider"`

	Request   []byte    `json:"request,omitempty"` // sealed, while it is open
	Requested time.Time `json:"requested,omitzero"`
	Memo      []byte    `json:"memo,omitempty"`    // the latest request's purpose, which the provider sealed to itself
	Denials   int       `json:"denials,omitempty"` // since the last grant
	Denied    time.Time `json:"denied,omitzero"`
	Refused   bool      `json:"refused,omitempty"`  // the latest request was denied
	Asker     string    `json:"asker,omitempty"`    // the member who made it, for a team
	Answered  [][]byte  `json:"answered,omitempty"` // the memos of the last requests that were granted

	Grant   *Order `json:"grant,omitempty"` // the latest one
	Revoked bool   `json:"revoked,omitempty"`
	// Exposed is the last epoch for which the provider may have got a key, if that is not Grant's own.
	Exposed uint64 `json:"exposed,omitempty"`

	Granted time.Time `json:"granted,omitzero"` // when Grant was made
	// Splits counts the standing grants. Shares names where the latest is stored, until it is purged.
	Splits int    `json:"splits,omitempty"`
	Shares string `json:"shares,omitempty"`
	// Stopped keeps out every rule that was made until then.
	Stopped time.Time `json:"stopped,omitzero"`
	// Ending says why a grant is Revoked, if its owner did not order that.
	Ending Ending `json:"ending,omitempty"`

	Claimed     time.Time `json:"claimed,omitzero"` // most recently, under any grant
	Claims      int       `json:"claims,omitempty"` // since ClaimsSince
	ClaimsSince time.Time `json:"claims_since,omitzero"`

	Reads      int       `json:"reads,omitempty"` // reported since ReadsSince
	ReadsSince time.Time `json:"reads_since,omitzero"`

	// A ticket's claims count for each organisation. Its row on its own record has the order that issued it.
	ClaimsBy map[string]ClaimCount `json:"claims_by,omitempty"`
	Issued   *Order                `json:"issued,omitempty"`
	Recovery Recovery              `json:"recovery,omitzero"`
}

// An Ending is what has ended a grant, other than its owner's order or its date.
type Ending string

// The endings.
const (
	RuleEnded Ending = "rule"
	Released  Ending = "released"
	Left      Ending = "left" // its provider's admin has removed it
)

// A View is a record as its owner sees it.
type View struct {
	ledger.Entry
	Sequence uint64     `json:"sequence"`
	Latest   ledger.Hex `json:"latest,omitempty"` // the signature of the order before Sequence
	Events   int        `json:"events,omitempty"` // in its history
	Note     []byte     `json:"note,omitempty"`
	Parties  []Party    `json:"parties,omitempty"`
}

// An Event is a line of a record's history.
type Event struct {
	Kind        string    `json:"kind"`
	Provider    string    `json:"provider"`
	Time        time.Time `json:"time"`
	Transaction string    `json:"transaction"`
	Epoch       uint64    `json:"epoch"`
	Until       time.Time `json:"until,omitzero"`
	Request     []byte    `json:"request,omitempty"`  // sealed
	Standing    bool      `json:"standing,omitempty"` // of a grant or a renewal
	Member      string    `json:"member,omitempty"`   // who acted for a team, or with a ticket
	Rule        ledger.ID `json:"rule,omitzero"`      // that a grant or a renewal is under
	Reason      []byte    `json:"reason,omitempty"`   // of a ticket's claim, sealed
	Records     int       `json:"records,omitempty"`  // in that claim, as the ticket's own history has it
}

// A SealedRequest is the private input of Request. Withdraw and ReportRead take one without Sealed.
type SealedRequest struct {
	Record ledger.ID `json:"record"`
	Sealed []byte    `json:"sealed,omitempty"`
	Memo   []byte    `json:"memo,omitempty"`
	Team   string    `json:"team,omitempty"` // in whose name a member asks or withdraws
}

// MaxCaption is the most bytes in a sealed caption or memo.
const MaxCaption = 2048

// A SealedGrant is the result of GetGrant.
type SealedGrant struct {
	ledger.Entry
	Epoch  uint64 `json:"epoch"`
	Sealed []byte `json:"sealed"`
}
