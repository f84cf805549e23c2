package sealed

import (
	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Recipient is a key that a secret may be sealed to. One peer's word cannot make one.
type Recipient = calls.Agreed[ledger.PublicKey]

// SealTo seals an unlocked key for a provider.
func (g Grant) SealTo(to Recipient, context codec.Message) ([]byte, error) {
	return sealWith(to.Value(), context, g.bytes(), g.Note.Annex.bytes())
}

// SealTo seals a provider's part of a standing grant.
func (s Standing) SealTo(to Recipient, context codec.Message) ([]byte, error) {
	return sealWith(to.Value(), context, s.bytes(), s.Note.Annex.bytes())
}

// SealTo seals a steward's answer for the claimant.
func (a Answer) SealTo(to Recipient, context codec.Message) ([]byte, error) {
	return Seal(to.Value(), context, a.bytes())
}

// SealShare seals a steward's part of a standing grant.
func SealShare(to Recipient, context codec.Message, share crypto.Share) ([]byte, error) {
	return Seal(to.Value(), context, share.Bytes())
}

// SealSeed seals a team's seed for a member.
func SealSeed(to Recipient, context codec.Message, seed crypto.Seed) ([]byte, error) {
	return Seal(to.Value(), context, seed[:])
}
