package metrics

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/maskledger/maskledger/client"
)

// A Keeper is an http.Handler for /healthz and /metrics.
type Keeper struct {
	*http.ServeMux
	claims     Claims
	attendance func(context.Context) (client.Attendance, error)

	mu     sync.Mutex
	status client.KeeperStatus // the last good one
	seen   time.Time
	failed bool
}

// NewKeeper starts unhealthy, until Observe has a good status.
func NewKeeper(attendance func(context.Context) (client.Attendance, error)) *Keeper {
	k := &Keeper{attendance: attendance}
	k.claims = newClaims("steward", "Attempts at a claim that failed, or in which the steward refused a record.", "From a claim's own time to the steward's answer.")
	k.ServeMux = newMux(func() bool { _, healthy := k.current(); return healthy }, "the keeper cannot read the ledger, or is no longer a keeper", k, k.claims.failed, k.claims.seconds)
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

// ObserveClaim is for client.KeeperOptions.
func (k *Keeper) ObserveClaim(claim client.AnsweredClaim) {
	k.claims.Claimed(claim.Took, claim.Err != nil || claim.Refused > 0)
}

func (k *Keeper) current() (status client.KeeperStatus, healthy bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.status, !k.failed && time.Since(k.seen) < 30*time.Second
}

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("maskledger_"+name, help, labels, nil)
}

var (
	up       = gauge("keeper_up", "Whether the keeper can read the ledger.")
	epoch    = gauge("pool_epoch", "The current epoch.", "pool")
	overdue  = gauge("pool_overdue_seconds", "How long ago the next epoch was due.", "pool")
	records  = gauge("pool_records", "Linked records.", "pool")
	unlinked = gauge("pool_unlinked_records", "Records that have no block yet, counted up to 512.", "pool")
	prepared = gauge("pool_preparation_ratio", "The finished share of the next epoch.", "pool")
	unswept  = gauge("pool_unswept_epochs", "Past epochs and attempts whose keys are not yet purged.", "pool")

	alive         = gauge("keeper_alive", "Whether a keeper has given a heartbeat.", "keeper")
	answering     = gauge("steward_alive", "Whether a steward runs with its key.", "steward")
	spareKeepers  = gauge("keepers_spare", "How many more keepers may fail. Below 0, pools do not rotate.")
	spareStewards = gauge("stewards_spare", "How many more stewards may fail. Below 0, no key can be claimed.")
)

// Describe implements prometheus.Collector. Which gauges there are depends on the ledger.
func (*Keeper) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (k *Keeper) Collect(out chan<- prometheus.Metric) {
	set := func(gauge *prometheus.Desc, value float64, labels ...string) {
		// A label is a peer's word, and may not even be UTF-8.
		if metric, err := prometheus.NewConstMetric(gauge, prometheus.GaugeValue, value, labels...); err == nil {
			out <- metric
		}
	}
	status, healthy := k.current()
	one := map[bool]float64{true: 1}
	set(up, one[healthy])
	for _, pool := range status.Pools {
		set(epoch, float64(pool.Epoch.Number), pool.Name)
		set(overdue, pool.Overdue(time.Now()).Seconds(), pool.Name)
		set(records, float64(pool.Records), pool.Name)
		set(unlinked, float64(status.Unlinked[pool.Name]), pool.Name)
		set(prepared, pool.Preparation, pool.Name)
		set(unswept, float64(pool.Unswept), pool.Name)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	attendance, err := k.attendance(ctx)
	if err != nil {
		return
	}
	set(spareKeepers, float64(attendance.SpareKeepers))
	if attendance.Needed > 0 {
		set(spareStewards, float64(attendance.SpareStewards))
	}
	for _, keeper := range attendance.Keepers {
		if set(alive, one[keeper.Alive], keeper.Name); keeper.Steward {
			set(answering, one[keeper.Answering], keeper.Name)
		}
	}
}
