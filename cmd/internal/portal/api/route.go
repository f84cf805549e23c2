package api

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"regexp"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An exchange is one call of the page's API.
type exchange struct {
	*http.Request
	*user  // nil until there is a key
	client *client.Client
	id     ledger.ID
}

// A form holds every field that any call takes.
type form struct {
	Provider, Until, Purpose, Passphrase, Folder, Label, Key, Roots string
	Records                                                         []ledger.ID
	Kind                                                            client.Kind
	Replace                                                         bool
}

func (x *exchange) form() (form, error) { return parseForm(x.Body) }

func parseForm(body io.Reader) (f form, err error) {
	const limit = 128 << 10
	if err := json.NewDecoder(io.LimitReader(body, limit)).Decode(&f); err != nil {
		return f, ledger.ErrInvalid.Errorf("the form is malformed, or longer than %d bytes", limit)
	}
	return f, nil
}

type done struct{}

type handler[T any] func(ctx context.Context, x *exchange) (T, error)

func route[T any](a *API, handle handler[T]) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		result, err := handle(r.Context(), &exchange{Request: r, user: a.user.Load(), client: a.Client})
		w.Header().Set("Content-Type", "application/json")
		if err == nil {
			_ = json.NewEncoder(w).Encode(result) // fails only if the page has gone
			return
		}
		if r.Method != http.MethodGet && r.Context().Err() == nil {
			a.Log.Warn("a call from the page failed", "route", r.Pattern, "error", err)
		}
		Fail(w, err)
	})
}

// Fail answers with an error, as the page expects one.
func Fail(w http.ResponseWriter, err error) {
	status, message := plainly(err)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"code": string(ledger.CodeOf(err)), "message": message})
}

func withUser[T any](handle handler[T]) handler[T] {
	return func(ctx context.Context, x *exchange) (none T, _ error) {
		if x.user == nil {
			return none, ledger.ErrInvalid.Errorf("make your key first")
		}
		return handle(ctx, x)
	}
}

func withRecord[T any](handle handler[T]) handler[T] {
	return withUser(func(ctx context.Context, x *exchange) (none T, err error) {
		if x.id, err = x.client.Resolve(ctx, x.PathValue("id")); err != nil {
			return none, err
		}
		return handle(ctx, x)
	})
}

// plainly puts an error in a patient's words. The exact cause goes to the log.
func plainly(err error) (status int, message string) {
	switch ledger.CodeOf(err) {
	case ledger.ErrExpired:
		return http.StatusForbidden, "Access to this record has ended. Ask its owner again."
	case ledger.ErrRevoked:
		return http.StatusForbidden, "The owner has stopped sharing this record."
	case ledger.ErrErased:
		return http.StatusGone, "This record was erased by its owner."
	case ledger.ErrNotGranted, ledger.ErrForbidden:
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
