package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Claims counts how claims end, and how long they take. It counts nothing by record or by provider.
type Claims struct {
	failed  prometheus.Counter
	seconds prometheus.Histogram
}

func newClaims(daemon, failure, span string) Claims {
	prefix := "maskledger_" + daemon
	return Claims{
		prometheus.NewCounter(prometheus.CounterOpts{Name: prefix + "_claims_failed_total", Help: failure}),
		prometheus.NewHistogram(prometheus.HistogramOpts{Name: prefix + "_claim_seconds", Help: span, Buckets: prometheus.ExponentialBuckets(0.125, 2, 9)}),
	}
}

// Claimed counts one.
func (c Claims) Claimed(took time.Duration, failed bool) {
	if failed {
		c.failed.Inc()
	} else {
		c.seconds.Observe(took.Seconds())
	}
}
