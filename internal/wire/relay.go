package wire

import (
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Welcome is what a relay says of itself, and of the caller's invitation.
type Welcome struct {
	Organisation  string                 `json:"organisation"`
	Certificate   []byte                 `json:"certificate"` // DER, of the identity that it lends
	Channel       string                 `json:"channel"`
	Chaincode     string                 `json:"chaincode"`
	Organisations map[string]Authorities `json:"organisations"`
	Pool          string                 `json:"pool"`
	Expires       time.Time              `json:"expires"`
	BytesLeft     int64                  `json:"bytes_left"`
	Notices       bool                   `json:"notices,omitempty"` // it can send mail
}

// A Redemption asks a relay for an invitation, on the strength of an offer. The holder chooses the token, so a lost answer costs nothing.
type Redemption struct {
	Key       ledger.PublicKey `json:"key"` // the offer's
	TokenHash ledger.Hash      `json:"token_hash"`
	Signature ledger.Hex       `json:"signature"`
}

// SignedBytes returns what the signature covers.
func (r Redemption) SignedBytes() []byte {
	return codec.New("redemption", ledger.Hash{}).Fixed(r.TokenHash[:])
}

// A Call is an Invocation as it is posted to a relay.
type Call struct {
	Function string   `json:"function"`
	Args     []string `json:"args,omitempty"`
	Private  []byte   `json:"private,omitempty"`
	Endorser string   `json:"endorser,omitempty"`
}

// Uninvited is a relay's refusal of the invitation itself, which no other try will mend.
type Uninvited struct{ Refusal error }

func (u Uninvited) Error() string { return u.Refusal.Error() }
func (u Uninvited) Unwrap() error { return u.Refusal }

// Authorities are one organisation's part of a ledger.Trust, in DER.
type Authorities struct {
	Roots    [][]byte `json:"roots"`
	Revoked  [][]byte `json:"revoked,omitempty"`
	PeerUnit string   `json:"peer_unit,omitempty"`

	OtherUnits []string `json:"other_units,omitempty"`
	PeerIssuer []byte   `json:"peer_issuer,omitempty"`
	Name       string   `json:"name,omitempty"` // for people
}
