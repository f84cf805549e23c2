package contacts

import (
	"context"
	"crypto/ed25519"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

var linkToken = text.Token{Noun: "offer", Prefix: "MASKLEDGER-OFFER-1", Size: len(crypto.Seed{})}

// A link is the seed that a desk hands to a patient.
type link struct{ post.Box }

// seedOfLink takes a whole link, or its token alone.
func seedOfLink(s string) (crypto.Seed, error) {
	seed, err := linkToken.Decode(strings.NewReplacer("#offer=", " ", "#OFFER=", " ", "%23offer=", " ").Replace(s))
	if err != nil {
		return crypto.Seed{}, err
	}
	return crypto.Seed(seed), nil
}

func (l link) token() string { return linkToken.Encode(l.Seed[:]) }

// offer is found only with the birth date.
func (l link) offer(born string) owned.Keys { return l.Sub("offer", born).At(0) }

// key is the same on every ledger, since its holder has yet to reach one.
func (l link) key() ed25519.PrivateKey {
	seed := l.Sub("key").Seed
	return ed25519.NewKeyFromSeed(seed[:])
}

func (l link) voucher() owned.Keys { return voucherOf(owned.PublicOf(l.key()), l.LedgerID) }

// voucherOf is what a relay can find from the link's public key, and no more.
func voucherOf(key ledger.PublicKey, ledgerID ledger.Hash) owned.Keys {
	return post.Box{Seed: crypto.Seed(key), LedgerID: ledgerID}.Sub("voucher").At(0)
}

// An offer is a provider's signed word to a patient.
type offer struct {
	Provider   string `json:"provider"`
	Number     string `json:"number"`
	Name       string `json:"name"`
	Generation int    `json:"generation"`
	Address    []byte `json:"address"` // for the reply
	voucher
}

// A voucher says how to tell whether an offer is still open.
type voucher struct {
	Until time.Time `json:"until"`
	File  ledger.ID `json:"file"` // the desk's own record, which it erases to withdraw the offer
	Reply ledger.ID `json:"reply"`
}

// A reply is the patient's deposit to the offer's address.
type reply struct {
	Mailbox ledger.Hash      `json:"mailbox"` // its seed
	Key     ledger.PublicKey `json:"key"`
}

func requireOpen(ctx context.Context, p post.Office, v voucher) error {
	outcomes, err := p.Caller.Outcomes(ctx, []ledger.ID{v.File, v.Reply})
	switch {
	case err != nil:
		return err
	case outcomes.Value()[1].State != wire.Free:
		return ledger.ErrExists.Errorf("%w, so ask the hospital for a new one", ErrOfferUsed)
	case outcomes.Value()[0].State != wire.Published || outcomes.Value()[0].Tombstone != nil:
		return ledger.ErrRevoked.Errorf("the hospital has withdrawn this offer, so ask it for a new one")
	case time.Now().After(v.Until):
		return ledger.ErrExpired.Errorf("this offer ended on %s, so ask the hospital for a new one", v.Until.Format(time.DateOnly))
	}
	return nil
}

var errNoOffer = ledger.ErrNotFound.Errorf("this ledger has no such offer: check that it is the right hospital's, or ask for a new one")

// Redemption signs an invitation's token with a link's key.
func Redemption(offerLink string, tokenHash ledger.Hash) (wire.Redemption, error) {
	seed, err := seedOfLink(offerLink)
	if err != nil {
		return wire.Redemption{}, err
	}
	key := link{Box: post.Box{Seed: seed}}.key()
	r := wire.Redemption{Key: owned.PublicOf(key), TokenHash: tokenHash}
	r.Signature = ed25519.Sign(key, r.SignedBytes())
	return r, nil
}

// RequireOwnOffer returns nil if the key is that of an open offer by the caller's own organisation.
func RequireOwnOffer(ctx context.Context, store storing.Store, key ledger.PublicKey) error {
	p, from := post.NewOffice(store), store.Caller.Majority()
	ledgerID, err := from.LedgerID(ctx)
	if err != nil {
		return err
	}
	letter, err := p.Fetch(ctx, from, voucherOf(key, ledgerID))
	if err != nil {
		return err
	}
	v, found := post.BodyOf[voucher](letter)
	if !found {
		return errNoOffer
	}
	if _, ours := p.SignerFor(store.Caller.Identity.Name(), letter, time.Now()); !ours {
		return ledger.ErrForbidden.Errorf("this offer is another organisation's, so this site cannot invite you for it")
	}
	return requireOpen(ctx, p, v)
}
