package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"reflect"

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
	const limit = 8 << 20 // the IDs of as many records as one archive holds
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
		if r.Context().Err() != nil {
			err = interrupted(r.Method, err)
		} else if r.Method != http.MethodGet {
			a.Log.Warn("a call from the page failed", "route", r.Pattern, "error", err)
		}
		Fail(w, err)
	})
}

// interrupted gives a code to the error of a call that was cut short, as by a shutdown.
func interrupted(method string, err error) error {
	switch {
	case ledger.CodeOf(err) != "":
		return err
	case method == http.MethodGet:
		return ledger.ErrUnavailable.Errorf("%w", err)
	default:
		return ledger.ErrUnknownOutcome.Errorf("%w", err)
	}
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
