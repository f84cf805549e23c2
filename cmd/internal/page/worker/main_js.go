// The worker runs the page's handlers in the browser, against a relay. script/line/worker.js is its other half.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"syscall/js"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/cmd/internal/page/api"
	"github.com/maskledger/maskledger/internal/spool"
	"github.com/maskledger/maskledger/pkg/ledger"
)

var handlers *api.API

func main() {
	// A callback must not block, so each request gets a goroutine.
	js.Global().Set("serve", js.FuncOf(func(_ js.Value, args []js.Value) any {
		go serve(args[0], args[1], args[2], args[3])
		return nil
	}))
	select {}
}

func serve(message, signal, progress, reply js.Value) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	onAbort := js.FuncOf(func(js.Value, []js.Value) any {
		cancel()
		return nil
	})
	defer onAbort.Release()
	defer signal.Set("onabort", js.Null())
	if signal.Set("onabort", onAbort); signal.Get("aborted").Bool() {
		cancel()
	}
	body, _ := spool.New() // it cannot fail in a browser
	w := &response{body, http.Header{}, http.StatusOK}
	var told time.Time
	ctx = client.WithProgress(ctx, func(p client.Progress) {
		if p.Total > 0 && (time.Since(told) > 100*time.Millisecond || p.Done == p.Total) {
			told = time.Now()
			progress.Invoke(float64(p.Done) / float64(p.Total))
		}
	})
	if path := message.Get("path").String(); path == "/api/connect" {
		connect(ctx, w, message.Get("link").String(), message.Get("roots").String(), js.Global().Call("shelfOf", message.Get("shelf")))
	} else if path == "/api/redeem" {
		if err := relay.Redeem(ctx, message.Get("offer").String(), message.Get("link").String()); err != nil {
			api.Fail(w, api.InOwnWords(err))
		}
	} else if r, err := http.NewRequestWithContext(ctx, message.Get("method").String(), path, http.NoBody); err != nil || handlers == nil {
		w.status = http.StatusBadRequest
	} else {
		if blob := message.Get("body"); blob.Truthy() {
			r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(spool.ReaderOf(blob)), nil }
			r.Body, r.ContentLength = io.NopCloser(spool.ReaderOf(blob)), int64(blob.Get("size").Float())
		}
		handlers.ServeHTTP(w, r)
	}
	reply.Invoke(w.status, w.header.Get("Content-Length"), w.Blob())
	w.Discard()
}

type connection struct {
	Roots string            `json:"roots"`
	Names map[string]string `json:"names"` // every member's, by MSP ID
}

// connect starts the handlers only under the roots that the page has pinned. It says which the relay names.
func connect(ctx context.Context, w http.ResponseWriter, link, pinned string, shelf js.Value) {
	var trust ledger.Trust
	r, err := relay.Open(ctx, link)
	if err == nil {
		trust, err = r.ClaimedTrust()
	}
	if err != nil {
		api.Fail(w, api.InOwnWords(err))
		return
	}
	c := connection{Roots: relay.Fingerprint(trust), Names: map[string]string{}}
	for id := range trust.Roots {
		c.Names[id] = cmp.Or(trust.Names[id], id)
	}
	if handlers == nil && c.Roots == pinned {
		config := r.Config(trust)
		config.Cache = browserCache{shelf}
		handlers = api.New(api.Config{Client: client.New(config), Log: slog.New(slog.DiscardHandler)})
	}
	_ = json.NewEncoder(w).Encode(c)
}

type response struct {
	*spool.Spool
	header http.Header
	status int
}

func (r *response) Header() http.Header    { return r.header }
func (r *response) WriteHeader(status int) { r.status = status }
