// Package bridge lets a hospital's own systems send and fetch records by HL7 v2, FHIR and DICOMweb. It calls the SDK, and holds no protocol logic.
//
// What comes in goes through intake.go into the queue, from which courier.go delivers it. What goes out is found by
// charts.go, and held for some minutes by cache.go. An error's text may name a patient, so the log takes only the fixed ones of refusal.go.
package bridge

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// Config is what a bridge is made of.
type Config struct {
	Client      *client.Client
	Seed        crypto.Seed
	Data        string // the folder of its queue and its callers
	URL         string // as callers reach it; with none, each request's own host
	Pool        string
	Authorities Authorities
	QuietTime   time.Duration // after a study's last instance
	AllowTests  bool
	CacheBytes  int64
	Log         *slog.Logger
	Metrics     *metrics.Bridge
}

// A Bridge is the http.Handler of /fhir and /dicomweb. It delivers while Run runs.
type Bridge struct {
	Config
	http.Handler
	queue   *queue.Queue
	desks   *desks
	cache   *cache
	courier *courier
	hashed  sync.Map // of FHIR IDs to numbers
	outage  outage
	parsing chan struct{} // a token for each FHIR request that is held in memory
}

// New does not contact the ledger.
func New(config Config) (*Bridge, error) {
	q, err := queue.Open(config.Data, config.Seed)
	if err != nil {
		return nil, err
	}
	provider := config.Client.Provider(config.Seed)
	b := &Bridge{Config: config, queue: q, desks: newDesks(config.Client, provider), cache: newCache(provider, config.CacheBytes, config.Metrics.Claims), parsing: make(chan struct{}, fhirAtOnce)}
	if b.courier, err = newCourier(b); err != nil {
		return nil, err
	}
	q.Tidy()
	mux := http.NewServeMux()
	b.mountFHIR(mux)
	b.mountDICOMweb(mux)
	b.Handler = serving.WithDeadlines(mux)
	return b, nil
}

// A route writes nothing if it fails.
type route func(w http.ResponseWriter, r *http.Request, caller string) error

// guarded lets in the callers who have a right, and answers a failure in the protocol's own way.
func (b *Bridge) guarded(protocol string, needs right, fail func(http.ResponseWriter, *refusal), serve route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'")
		w.Header().Set("Cache-Control", "no-store")
		caller, err := Callers(b.Data).admit(r.Header.Get("Authorization"), r.TLS, needs)
		if err == nil {
			err = serve(w, r, caller)
		}
		if b.Metrics.Answered(protocol, err == nil); err == nil {
			return
		}
		refused := refusalOf(err)
		if r.Context().Err() == nil {
			b.Log.Warn("a request was refused", "route", r.Pattern, "caller", caller, "cause", refused.cause)
		}
		switch refused.status {
		case http.StatusUnauthorized:
			w.Header().Set("WWW-Authenticate", "Bearer")
		case http.StatusServiceUnavailable:
			w.Header().Set("Retry-After", "5")
		}
		fail(w, refused)
	}
}

func (b *Bridge) baseOf(r *http.Request) string {
	switch {
	case b.URL != "":
		return b.URL
	case r.TLS != nil:
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// Run delivers until ctx ends. For up to the time to drain it then goes on with what can be delivered at once.
func (b *Bridge) Run(ctx context.Context, drain time.Duration) {
	defer b.queue.Close()
	defer b.cache.close()
	b.courier.run(ctx, drain)
}
