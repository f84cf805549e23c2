package rules

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"os"
	"reflect"
	"testing"

	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// docs/spec.md describes these.
type vectors struct {
	Ledger   ledger.Hash           `json:"ledger"`
	Values   map[string]ledger.Hex `json:"values"`
	Token    string                `json:"token"`
	Messages []vector              `json:"messages"`
}

// A vector has one message.
type vector struct {
	Name     string            `json:"name"`
	Order    *wire.Order       `json:"order,omitempty"`
	Claim    *wire.TicketClaim `json:"claim,omitempty"`
	Ask      *wire.RecoveryAsk `json:"ask,omitempty"`
	Pass     *wire.TicketPass  `json:"pass,omitempty"`
	Heritage *sealed.Heritage  `json:"heritage,omitempty"`
	Bytes    ledger.Hex        `json:"bytes,omitempty"`
	Fault    string            `json:"fault,omitempty"`
}

const caller = "C/clerk"

func (v *vectors) owner() post.Box { return post.Box{Seed: crypto.Seed{1}, LedgerID: v.Ledger} }

func (v *vectors) ticket() consent.OwnTicket {
	keys := v.owner().Sub("rules").At(0)
	return shelf{own: v.owner()}.ticketOf(Rule{ID: keys.ID, keys: keys, ticket: &ticketLetter{Salt: ledger.Hash{3}}})
}

func (v *vectors) claimKey() ed25519.PrivateKey {
	return v.ticket().Secret.Seed.Keyring(ledger.Hash{}).SigningKey(0)
}

func (v *vectors) check(m vector) (signed []byte, fault string) {
	var signature ledger.Hex
	key := owned.PublicOf(v.claimKey())
	switch {
	case m.Heritage != nil:
		if _, err := m.Heritage.First(v.Ledger, v.owner().At(0).ID); err != nil {
			fault = "handover"
		}
		return sealed.HandoverBytes(v.Ledger, v.owner().At(0).ID), fault
	case m.Claim != nil:
		signed, signature = m.Claim.SignedBytes(v.Ledger, caller), m.Claim.Signature
	case m.Ask != nil:
		signed, signature = m.Ask.SignedBytes(v.Ledger, caller), m.Ask.Signature
	case m.Pass != nil:
		signed, signature = m.Pass.SignedBytes(), m.Pass.Signature
	case m.Order.CheckShape() != nil:
		return nil, "shape"
	case m.Order.Ticket != nil:
		signed, signature, key = m.Order.SignedBytes(v.Ledger), m.Order.Signature, owned.PublicOf(v.ticket().Keys.SigningKey())
	default:
		signed, signature, key = m.Order.SignedBytes(v.Ledger), m.Order.Signature, owned.PublicOf(v.owner().At(0).SigningKey())
		if wire.IsTicket(m.Order.Provider) && !m.Order.IsCountersigned(v.Ledger) {
			fault = "countersignature"
		}
	}
	if !key.Signed(signed, signature) {
		fault = "signature"
	}
	return signed, fault
}

func (v *vectors) values() map[string]ledger.Hex {
	idIn := func(box post.Box) ledger.Hex { id := box.At(0).ID; return id[:] }
	first, ticket := ledger.ID{6}, v.ticket()
	claimKey, sealingKey := owned.PublicOf(v.claimKey()), ticket.Secret.Seed.Keyring(v.Ledger).ProviderKey().Public()
	masked := sealed.Masked([]byte{31: 4}, crypto.DigestKey{5})
	return map[string]ledger.Hex{
		"rules": idIn(v.owner().Sub("rules")), "rekey": idIn(v.owner().Sub("rekey")), "history": idIn(v.owner().Sub("history", first.String())),
		"claim_key": claimKey[:], "ticket_key": sealingKey[:], "masked": masked[:],
		"reason_context":       ledger.Hex(sealed.ReasonContext(v.Ledger, ticket.Secret.ID, caller)),
		"advance_note_context": ledger.Hex(sealed.AdvanceContext(v.Ledger, v.Messages[1].Order)),
	}
}

func TestVectors(t *testing.T) {
	var v vectors
	must.Do(json.Unmarshal(must.Get(os.ReadFile("testdata/vectors.json")), &v))
	faults := map[string]bool{}
	for _, m := range v.Messages {
		signed, fault := v.check(m)
		if faults[m.Fault] = true; fault != m.Fault || !bytes.Equal(signed, m.Bytes) {
			t.Errorf("%s: got %q, want %q, or other bytes", m.Name, fault, m.Fault)
		}
	}
	if len(faults) != 5 || !reflect.DeepEqual(v.values(), v.Values) || v.ticket().Secret.Token() != v.Token {
		t.Errorf("the vectors have the faults %v, or other values or another token", faults)
	}
}
