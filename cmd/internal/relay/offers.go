package relay

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// What an invitation allows, unless its maker says otherwise.
const (
	UsualDays      = 365
	UsualPerMinute = 1200
	UsualMegabytes = 2000
)

var errRedeemed = ledger.ErrExists.Errorf("this offer has already been opened in another browser: go on there, or ask the hospital for a new one")

// redeem gives one invitation to the holder of an open offer. Anyone can call it, so all callers share one rate.
func (s *Server) redeem(w http.ResponseWriter, r *http.Request) (status int, _ error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, 1<<10))
	if err != nil { // a stranger is not waited for, and may try again
		return http.StatusRequestTimeout, ledger.ErrUnavailable.Errorf("the request did not arrive in time")
	}
	var asked wire.Redemption
	if json.Unmarshal(body, &asked) != nil || !asked.Key.Signed(asked.SignedBytes(), asked.Signature) {
		return http.StatusUnprocessableEntity, ledger.ErrInvalid.Errorf("a redemption is signed by its offer's key")
	}
	if !s.redemptions.Allow() {
		w.Header().Set("Retry-After", "1")
		return http.StatusTooManyRequests, ledger.ErrUnavailable.Errorf("the relay is checking too many offers: wait a little")
	}
	err = s.Invitations.redeem(asked, s.OfferBytes, func() error { return s.client.CheckOffer(r.Context(), asked.Key) })
	return statusOf(err), err
}

// redeem is safe to repeat, and does not bring back an invitation that was withdrawn.
func (f Folder) redeem(asked wire.Redemption, maxBytes int64, checkOffer func() error) error {
	marker := f.path(ledger.Hash(sha256.Sum256(asked.Key[:])).String()[:idLength], "offer")
	redeemed := func() error {
		var first ledger.Hash
		if err := readJSON(marker, &first); err != nil || first == asked.TokenHash {
			return err
		}
		return errRedeemed
	}
	if err := redeemed(); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := checkOffer(); err != nil {
		return err
	}
	// The marker comes first, so that a race gives one invitation. A crash just after it costs the offer its invitation.
	if err := f.create(); err != nil {
		return err
	}
	if err := atomicfile.WriteFile(marker, append(wire.Encode(asked.TokenHash), '\n'), 0o600, false); errors.Is(err, fs.ErrExist) {
		return redeemed()
	} else if err != nil {
		return err
	}
	terms := Invitation{TokenHash: asked.TokenHash, Label: "from an offer", Expires: time.Now().AddDate(0, 0, UsualDays), PerMinute: UsualPerMinute, MaxBytes: maxBytes}
	_, err := f.store(terms)
	return err
}
