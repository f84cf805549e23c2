package relay

import (
	"context"
	"crypto/sha256"
	"net/http"

	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/internal/wire"
)

// Redeem has a relay honour an invitation that the caller has made up, on the strength of an open offer from that relay's organisation.
// Take its token from crypto/rand.Text, and keep it first: an offer is good for one invitation, and only the same one can be tried again.
func Redeem(ctx context.Context, offer, invitation string) error {
	address, token, err := parseLink(invitation)
	if err != nil {
		return err
	}
	redemption, err := contacts.Redemption(offer, sha256.Sum256([]byte(token)))
	if err != nil {
		return err
	}
	_, err = (&Relay{address: address}).fetch(ctx, http.MethodPost, "redeem", wire.Encode(redemption))
	return err
}
