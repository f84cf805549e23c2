// Package metrics serves a daemon's health, and its figures for Prometheus.
package metrics

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

func newMux(healthy func() bool, complaint string, collectors ...prometheus.Collector) *http.ServeMux {
	mux, registry := http.NewServeMux(), prometheus.NewRegistry()
	registry.MustRegister(collectors...)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if !healthy() {
			http.Error(w, complaint, http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok")
	})
	return mux
}

// probed returns a test of health, and a gauge of it.
func probed(probe func(context.Context) error, name, help string) (healthy func() bool, up prometheus.Collector) {
	healthy = func() bool {
		ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
		defer cancel()
		return probe(ctx) == nil
	}
	return healthy, prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return map[bool]float64{true: 1}[healthy()] })
}
