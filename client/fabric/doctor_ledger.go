package fabric

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const widerPool = "for the page, as an admin run: maskledger pool create wide --shards 256 --width 65536, and start the relay with --pool wide"

func (d *diagnosis) checkPools(ctx context.Context) {
	pools, err := d.c.Pools(ctx)
	if err != nil {
		d.fail("ledger", "as an admin, run: maskledger setup", err)
		return
	}
	d.checkKeepers(ctx)
	if len(pools) == 0 {
		d.warnf("pools", "as an admin, run: maskledger pool create standard --shards 256 --width 65536", "there is no pool")
	}
	for _, pool := range pools {
		if warning := pool.Warning(); warning != "" {
			d.warnf("pool "+pool.Name, fmt.Sprintf("if the consortium did not agree to that, as an admin run: maskledger pool tune %s --period %v", pool.Name, pool.Loosened.Period), "%s", warning)
		}
		if slow := pool.SlowOnPhones(); slow != "" && pool.Name == client.DefaultPool {
			d.warnf("pool "+pool.Name, widerPool, "%s", slow)
		}
		if overdue := pool.Overdue(time.Now()); overdue > time.Minute {
			d.warnf("pool "+pool.Name, "keep \"maskledger keeper\" running, or as a keeper run: maskledger rotate --pool "+pool.Name,
				"overdue by %v, so its grants are outliving their period", overdue.Round(time.Second))
		} else {
			d.okf("pool "+pool.Name, "in epoch %d, and not overdue", pool.Epoch.Number)
		}
	}
}

func (d *diagnosis) checkKeepers(ctx context.Context) {
	attendance, err := d.c.Attendance(ctx)
	var absent []string
	stewards := 0
	for _, keeper := range attendance.Keepers {
		if keeper.Steward {
			stewards++
		}
		if !keeper.Alive || keeper.Steward != keeper.Answering {
			absent = append(absent, keeper.Name)
		}
	}
	const fix = "keep \"maskledger keeper\" running in each organisation, with --steward and its key file where it is one"
	down := cmp.Or(strings.Join(absent, ", "), "none")
	switch {
	case err != nil:
		d.warnf("keepers", "upgrade the chaincode if it is older than this program", "cannot tell which are alive: %v", err)
	case len(attendance.Keepers) == 0:
		d.warnf("keepers", "as an admin, run: maskledger keeper add NAME", "no keeper is named, so no grant will ever end")
	case attendance.SpareStewards < 0 && stewards >= attendance.Needed: // with fewer, no standing grant can be made
		d.fail("stewards", fix, ledger.ErrUnavailable.Errorf("%s (down: %s)", attendance.Margin(), down))
	case len(absent) > 0 || attendance.SpareStewards < 0:
		d.warnf("keepers", fix, "%s (down: %s)", attendance.Margin(), down)
	default:
		d.okf("keepers", "all are alive; %s", attendance.Margin())
	}
}
