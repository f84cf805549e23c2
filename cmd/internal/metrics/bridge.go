package metrics

import (
	"context"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// A Bridge is an http.Handler for a bridge's /healthz and /metrics. It counts nothing by patient.
type Bridge struct {
	*http.ServeMux
	Claims
	requests                 *prometheus.CounterVec
	delivered                prometheus.Counter
	waiting, refused, oldest prometheus.Gauge
}

// NewBridge is healthy while probe succeeds.
func NewBridge(probe func(context.Context) error) *Bridge {
	level := func(name, help string) prometheus.Gauge {
		return prometheus.NewGauge(prometheus.GaugeOpts{Name: "maskledger_bridge_" + name, Help: help})
	}
	b := &Bridge{
		requests:  prometheus.NewCounterVec(prometheus.CounterOpts{Name: "maskledger_bridge_requests_total", Help: "Requests and messages, by protocol and outcome."}, []string{"protocol", "outcome"}),
		delivered: prometheus.NewCounter(prometheus.CounterOpts{Name: "maskledger_bridge_delivered_total", Help: "Messages and studies that have left the queue for the ledger."}),
		Claims:    newClaims("bridge", "Reads for which the bridge got no key.", "How long the bridge took to get a record's key."),
		waiting:   level("waiting", "Items that wait in the queue."),
		refused:   level("refused", "Refused items that wait for an operator."),
		oldest:    level("oldest_waiting_seconds", "How long the oldest item has waited."),
	}
	healthy, up := probed(probe, "maskledger_bridge_up", "Whether the bridge can read the ledger and write to its folder.")
	b.ServeMux = newMux(healthy, "the bridge cannot read the ledger, or cannot write to its folder", b.requests, b.delivered, b.waiting, b.refused, b.oldest, b.failed, b.seconds, up)
	return b
}

// Answered counts a request or a message.
func (b *Bridge) Answered(protocol string, served bool) {
	b.requests.WithLabelValues(protocol, map[bool]string{true: "served", false: "refused"}[served]).Inc()
}

// Delivered counts an item.
func (b *Bridge) Delivered() { b.delivered.Inc() }

// Holding says what the queue has now.
func (b *Bridge) Holding(waiting, refused int, oldest time.Duration) {
	b.waiting.Set(float64(waiting))
	b.refused.Set(float64(refused))
	b.oldest.Set(oldest.Seconds())
}
