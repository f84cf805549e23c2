package metrics

import (
	"context"
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// A Relay is an http.Handler for a relay's /healthz and /metrics. It counts nothing by invitation.
type Relay struct {
	*http.ServeMux
	requests *prometheus.CounterVec
	stored   prometheus.Counter
}

// NewRelay is healthy while probe succeeds.
func NewRelay(probe func(context.Context) error) *Relay {
	r := &Relay{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "maskledger_relay_requests_total", Help: "Requests, by route and HTTP status."}, []string{"route", "status"}),
		stored:   prometheus.NewCounter(prometheus.CounterOpts{Name: "maskledger_relay_stored_bytes_total", Help: "Bytes charged to invitations."}),
	}
	healthy, up := probed(probe, "maskledger_relay_up", "Whether the relay can read the ledger.")
	r.ServeMux = newMux(healthy, "the relay cannot read the ledger", r.requests, r.stored, up)
	return r
}

// Answered counts a request.
func (r *Relay) Answered(route string, status int) {
	r.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
}

// Stored counts bytes.
func (r *Relay) Stored(bytes int64) { r.stored.Add(float64(bytes)) }
