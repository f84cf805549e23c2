package api

import (
	"errors"
	"net/http"
	"regexp"
	"slices"
	"unicode"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// plainly puts an error in a patient's words. The exact cause goes to the log.
func plainly(err error) (status int, message string) {
	if errors.Is(err, client.ErrTooFewStewards) { // not 503, or the page would claim again and again
		return http.StatusBadGateway, "Too few of the organisations that hold the key answered, so it was not released. The patient sees that you asked. Try again later."
	}
	if errors.As(err, new(ownWords)) {
		return http.StatusBadRequest, sentence(err)
	}
	if errors.Is(err, client.ErrRetracted) {
		return http.StatusForbidden, "Its sender says that this record was sent in error, so it cannot be opened or shared."
	}
	switch ledger.CodeOf(err) {
	case ledger.ErrExpired:
		return http.StatusForbidden, "Access to this record has ended. Ask its owner again."
	case ledger.ErrRevoked:
		return http.StatusForbidden, "This record is no longer shared with you."
	case ledger.ErrErased:
		return http.StatusGone, "This record was erased by its owner."
	case ledger.ErrNotGranted, ledger.ErrForbidden:
		if errors.Is(err, client.ErrNotRegistered) {
			return http.StatusForbidden, "This key is not the one that is registered for you. Register it first."
		}
		if errors.As(err, new(wire.Uninvited)) {
			return http.StatusForbidden, "Your invitation has ended, or was withdrawn. Ask the hospital for a new one: your records are still yours."
		}
		return http.StatusForbidden, "You do not have access to that."
	case ledger.ErrUnknownOutcome:
		return http.StatusServiceUnavailable, "That could not be confirmed with the ledger. Check whether it worked before you try again."
	case ledger.ErrUnavailable, ledger.ErrConflict, ledger.ErrStale, ledger.ErrReplayed, ledger.ErrBusy, ledger.ErrNotReady, ledger.ErrTooSoon:
		return http.StatusServiceUnavailable, "The ledger or its file store cannot be reached just now."
	case ledger.ErrIntegrity, ledger.ErrBadSignature, ledger.ErrBadPoint, ledger.ErrBadControlShard, ledger.ErrBadRotation:
		return http.StatusBadGateway, "A safety check failed, so this was not finished. Please tell your hospital."
	default:
		return http.StatusBadRequest, "That did not work: " + stage.ReplaceAllString(err.Error(), "") + "."
	}
}

// stage matches what a fabric.Error adds. To import that package would put gRPC in the browser.
var stage = regexp.MustCompile(` \(\w+ on peer [^()]*\)$`)

// ownWords is a refusal whose message is for the user as it stands.
type ownWords struct{ error }

func (e ownWords) Unwrap() error { return e.error }

// InOwnWords marks a refusal about a contact, a rule or a ticket, where plainly would speak of a record.
func InOwnWords(err error) error {
	refusals := []ledger.Code{ledger.ErrInvalid, ledger.ErrNotFound, ledger.ErrExists, ledger.ErrForbidden, ledger.ErrNotGranted, ledger.ErrRevoked, ledger.ErrExpired, ledger.ErrIntegrity, ledger.ErrLimit}
	if errors.Is(err, client.ErrStockEmpty) || errors.Is(err, client.ErrNoRules) || (slices.Contains(refusals, ledger.CodeOf(err)) && !errors.As(err, new(wire.Uninvited))) {
		return ownWords{err}
	}
	return err
}

func sentence(err error) string {
	words := []rune(stage.ReplaceAllString(err.Error(), "") + ".")
	words[0] = unicode.ToUpper(words[0])
	return string(words)
}
