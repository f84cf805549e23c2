package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"regexp"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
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

type (
	none struct{} // the form of a route that takes nothing
	done struct{} // the result of one that returns nothing
)

// A route's form and result are Go types, from which the script's types are generated.
type route struct {
	pattern      string
	form, result reflect.Type
}

type handler[Form, Result any] func(ctx context.Context, x *exchange, form Form) (Result, error)

// readForm takes JSON from the body, or fields from the URL where the body is absent or a file.
func readForm[Form any](r *http.Request) (form Form, err error) {
	const limit = 1 << 20
	body := io.LimitReader(r.Body, limit)
	switch any(form).(type) {
	case none:
		return form, nil
	case interface{ inURL() }:
		body = urlFields(r)
	}
	if r.Method == http.MethodGet {
		body = urlFields(r)
	}
	if err := json.NewDecoder(body).Decode(&form); err != nil {
		return form, ledger.ErrInvalid.Errorf("the form is malformed, or longer than %d bytes", limit)
	}
	return form, nil
}

func urlFields(r *http.Request) io.Reader {
	fields := map[string]string{}
	for name, values := range r.URL.Query() {
		if values[0] != "" {
			fields[name] = text.AsUTF8(values[0])
		}
	}
	return bytes.NewReader(wire.Encode(fields))
}

func serve[Form, Result any](a *API, pattern string, handle handler[Form, Result]) {
	a.routes = append(a.routes, route{pattern, reflect.TypeFor[Form](), reflect.TypeFor[Result]()})
	a.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		var result Result
		form, err := readForm[Form](r)
		if err == nil {
			result, err = handle(r.Context(), &exchange{Request: r, user: a.user.Load(), client: a.Client}, form)
		}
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

func withUser[Form, Result any](handle handler[Form, Result]) handler[Form, Result] {
	return func(ctx context.Context, x *exchange, form Form) (nothing Result, _ error) {
		if x.user == nil {
			return nothing, ledger.ErrInvalid.Errorf("make your key first")
		}
		return handle(ctx, x, form)
	}
}

func withRecord[Form, Result any](handle handler[Form, Result]) handler[Form, Result] {
	return withUser(func(ctx context.Context, x *exchange, form Form) (nothing Result, err error) {
		if x.id, err = x.client.Resolve(ctx, x.PathValue("id")); err != nil {
			return nothing, err
		}
		return handle(ctx, x, form)
	})
}

// plainly puts an error in a patient's words. The exact cause goes to the log.
func plainly(err error) (status int, message string) {
	if errors.Is(err, client.ErrTooFewStewards) { // not 503, or the page would claim again and again
		return http.StatusBadGateway, "Too few of the organisations that hold the key answered, so it was not released. The patient sees that you asked. Try again later."
	}
	switch ledger.CodeOf(err) {
	case ledger.ErrExpired:
		return http.StatusForbidden, "Access to this record has ended. Ask its owner again."
	case ledger.ErrRevoked:
		return http.StatusForbidden, "The owner has stopped sharing this record."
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
