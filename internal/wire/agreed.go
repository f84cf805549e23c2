package wire

import (
	"bytes"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Question returns the digest of a call of Agree, whose arguments hold a fresh nonce.
func Question(ledgerID ledger.Hash, caller string, args []string, private []byte) ledger.Hash {
	m := codec.New("question", ledgerID).String(caller)
	for _, arg := range args {
		m = m.String(arg)
	}
	return m.Bytes(private).Hash()
}

// An Agreed is the result of Agree.
type Agreed struct {
	Ledger   ledger.Hash
	Channel  string
	Question ledger.Hash
	Refused  bool
	Result   []byte // or the text of the refusal
}

// Bytes returns the answer's one encoding.
func (a *Agreed) Bytes() []byte {
	return codec.New("answer", a.Ledger).String(a.Channel).Fixed(a.Question[:]).Bool(a.Refused).Bytes(a.Result)
}

// Open checks that a majority of the trusted organisations, or the call's one endorser, signed an answer to this very call of Agree.
func Open(endorsed *ledger.Checkpoint, trust ledger.Trust, caller string, call Invocation) (Agreed, error) {
	if call.Endorser != "" {
		trust.Roots = ledger.Roots{call.Endorser: trust.Roots[call.Endorser]}
	}
	if _, err := endorsed.Signers(trust, time.Now()); err != nil {
		return Agreed{}, err
	}
	return ParseAgreed(codec.EndorsedResult(endorsed.Response), trust.Channel, caller, call)
}

// ParseAgreed is Open without the signatures. The channel may be empty.
func ParseAgreed(raw []byte, channel, caller string, call Invocation) (Agreed, error) {
	in := codec.NewReader(bytes.NewReader(raw))
	a := Agreed{in.Start("answer"), in.String(len(raw)), in.Array(), in.Bool(), in.Bytes(len(raw))}
	if err := in.End(); err != nil {
		return Agreed{}, ledger.ErrIntegrity.Errorf("the peers' answer is malformed: %w", err)
	}
	if (channel != "" && a.Channel != channel) || a.Question != Question(a.Ledger, caller, call.Args, call.Private) {
		return Agreed{}, ledger.ErrIntegrity.Errorf("the peer passed on the answer to another question")
	}
	return a, nil
}

// An Outcome is what has become of an ID.
type Outcome struct {
	State     string            `json:"state"`
	Signature ledger.Hex        `json:"signature,omitempty"` // the record's
	Tombstone *ledger.Tombstone `json:"tombstone,omitempty"`
	BlobInUse bool              `json:"blob_in_use,omitempty"` // by another record, once this one is erased
}

// A Basis is all that an owner's orders rest on, as of one moment.
type Basis struct {
	Views []View                  `json:"views"`
	Pools map[string]*ledger.Pool `json:"pools"` // those of the records
	// These come only if a provider or a team is named.
	Keys     []Key         `json:"keys,omitempty"`
	Provider *Registration `json:"provider,omitempty"`
	Team     *Team         `json:"team,omitempty"`
	Stewards []Steward     `json:"stewards,omitempty"`
}
