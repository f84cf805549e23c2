package main

import (
	"errors"
	"io"
	"net/http"
	"syscall/js"

	"github.com/maskledger/maskledger/internal/spool"
)

// A transport passes bodies as Blobs. Go's own would hold an upload in memory, since browsers stream none over HTTP/1.
type transport struct{}

func (transport) RoundTrip(r *http.Request) (*http.Response, error) {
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
	answered := make(chan []js.Value, 1)
	var done js.Func
	done = js.FuncOf(func(_ js.Value, args []js.Value) any {
		answered <- args
		done.Release()
		return nil
	})
	request := js.Global().Call("request", r.Method, r.URL.String(), r.Header.Get("Authorization"), body, done)
	select {
	case <-r.Context().Done():
		request.Call("abort")
		return nil, r.Context().Err()
	case answer := <-answered:
		status := answer[0].Int()
		if status == 0 {
			return nil, errors.New("the connection failed")
		}
		return &http.Response{StatusCode: status, Status: http.StatusText(status), Header: http.Header{}, Body: io.NopCloser(spool.ReaderOf(answer[1])), Request: r}, nil
	}
}
