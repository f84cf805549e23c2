package consent

import (
	"crypto/ed25519"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

var ticketToken = text.Token{Noun: "ticket", Prefix: "MASKLEDGER-TICKET-1", Size: len(crypto.Seed{}) + len(ledger.ID{})}

// A Secret is all that a ticket's holder has. The ID is the hash of the owner's key for this ticket.
type Secret struct {
	Seed crypto.Seed
	ID   ledger.ID
}

// ParseSecret takes a whole link, or its token alone.
func ParseSecret(s string) (Secret, error) {
	value, err := ticketToken.Decode(strings.NewReplacer("#ticket=", " ", "#TICKET=", " ", "%23ticket=", " ").Replace(s))
	if err != nil {
		return Secret{}, err
	}
	return Secret{crypto.Seed(value), ledger.ID(value[len(crypto.Seed{}):])}, nil
}

// Token reverses ParseSecret.
func (s Secret) Token() string { return ticketToken.Encode(slices.Concat(s.Seed[:], s.ID[:])) }

func (s Secret) name() string { return wire.TicketName(s.ID) }

// claimKey is the same on every ledger, since its holder has yet to reach one.
func (s Secret) claimKey() ed25519.PrivateKey { return s.Seed.Keyring(ledger.Hash{}).SigningKey(0) }

// Pass lets its bearer list the ticket's sealed grants.
func (s Secret) Pass() wire.TicketPass {
	pass := wire.TicketPass{Ticket: s.ID}
	pass.Signature = ed25519.Sign(s.claimKey(), pass.SignedBytes())
	return pass
}
