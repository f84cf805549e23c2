// Package metrics serves a running keeper's health, and its gauges in Prometheus's text format.
package metrics

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
)

// A Keeper is an http.Handler for /healthz and /metrics.
type Keeper struct {
	*http.ServeMux

	mu     sync.Mutex
	status client.KeeperStatus // the last good one
	seen   time.Time
	failed bool
}

// NewKeeper starts unhealthy, until Observe has a good status.
func NewKeeper() *Keeper {
	k := &Keeper{ServeMux: http.NewServeMux()}
	k.HandleFunc("GET /healthz", k.health)
	k.HandleFunc("GET /metrics", k.metrics)
	return k
}

// Observe is for client.KeeperOptions.
func (k *Keeper) Observe(status client.KeeperStatus) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.failed = status.Err != nil; !k.failed {
		k.status, k.seen = status, time.Now()
	}
}

func (k *Keeper) current() (status client.KeeperStatus, healthy bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.status, !k.failed && time.Since(k.seen) < 30*time.Second
}

func (k *Keeper) health(w http.ResponseWriter, _ *http.Request) {
	if _, healthy := k.current(); !healthy {
		http.Error(w, "the keeper cannot read the ledger, or is no longer a keeper", http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(w, "ok")
}

func (k *Keeper) metrics(w http.ResponseWriter, _ *http.Request) {
	status, healthy := k.current()
	var out strings.Builder
	header := func(name, help string) {
		fmt.Fprintf(&out, "# HELP maskledger_%s %s\n# TYPE maskledger_%[1]s gauge\n", name, help)
	}
	gauge := func(name, help string, value func(client.Pool) float64) {
		header("pool_"+name, help)
		for _, pool := range status.Pools {
			fmt.Fprintf(&out, "maskledger_pool_%s{pool=%q} %g\n", name, pool.Name, value(pool))
		}
	}
	header("keeper_up", "Whether the keeper can read the ledger.")
	fmt.Fprintf(&out, "maskledger_keeper_up %d\n", map[bool]int{true: 1}[healthy])
	gauge("epoch", "The current epoch.", func(p client.Pool) float64 { return float64(p.Epoch.Number) })
	gauge("overdue_seconds", "How long ago the next epoch was due.", func(p client.Pool) float64 { return p.Overdue(time.Now()).Seconds() })
	gauge("records", "Linked records.", func(p client.Pool) float64 { return float64(p.Records) })
	gauge("unlinked_records", "Records that have no block yet, counted up to 512.", func(p client.Pool) float64 { return float64(status.Unlinked[p.Name]) })
	gauge("preparation_ratio", "The finished share of the next epoch.", func(p client.Pool) float64 { return p.Preparation })
	gauge("unswept_epochs", "Past epochs and attempts whose keys are not yet purged.", func(p client.Pool) float64 { return float64(p.Unswept) })
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	_, _ = fmt.Fprint(w, out.String())
}
