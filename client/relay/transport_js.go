package relay

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"syscall/js"

	"github.com/maskledger/maskledger/internal/spool"
)

// roundTrip uses the page's own "request", where there is one. Go's transport would hold an upload
// in memory, since browsers stream none over HTTP/1, and would bring TLS and HTTP/2 into the page.
func roundTrip(r *http.Request) (*http.Response, error) {
	body := js.Null()
	if r.Body != nil && r.Body != http.NoBody {
		held, _ := spool.New() // it cannot fail in a browser
		defer held.Discard()
		defer r.Body.Close()
		if _, err := io.Copy(held, r.Body); err != nil {
			return nil, err
		}
		body = held.Blob()
	}
	exchange := js.Global().Call("request", r.Method, r.URL.String(), r.Header.Get("Authorization"), body)
	answer := &answerBody{exchange: exchange, stop: context.AfterFunc(r.Context(), func() { exchange.Call("abort") })}
	status, err := spool.Await(exchange.Get("status"))
	if err != nil {
		return nil, errors.Join(cmp.Or(r.Context().Err(), errors.New("the connection failed")), answer.Close())
	}
	return &http.Response{StatusCode: status.Int(), Status: http.StatusText(status.Int()), Body: answer}, nil
}

// An answerBody takes each piece as it arrives, since WebKit would keep a whole Blob of it in the tab.
type answerBody struct {
	exchange js.Value
	stop     func() bool
	pieces   spool.Pieces
}

func (a *answerBody) Read(b []byte) (int, error) {
	return a.pieces.Read(b, func() js.Value { return a.exchange.Call("next") })
}

func (a *answerBody) Close() error {
	a.stop()
	a.exchange.Call("abort")
	return nil
}
