package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) pool() *cobra.Command {
	return a.parent("pool", "List, create and tune pools", a.poolList(), a.poolEpochs(), a.poolCreate(), a.poolTune())
}

type listedPool struct {
	client.Pool
	Due      time.Time `json:"due,omitzero"`
	Overdue  bool      `json:"overdue"`
	Prepared bool      `json:"prepared"`
}

func listed(pool client.Pool) listedPool {
	return listedPool{pool, pool.Due(), pool.Overdue(time.Now()) > 0, pool.Prepared()}
}

func (a *app) poolList() *cobra.Command {
	return a.online(spec{
		use: "ls", short: "List the pools, with each one's epoch and when the next is due", examples: []string{"maskledger pool ls"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		pools, err := c.Pools(ctx)
		if err != nil {
			return err
		}
		list := []listedPool{}
		for _, pool := range pools {
			list = append(list, listed(pool))
		}
		return result(a, list, func() { a.printPools(list...) })
	})
}

func (a *app) printPools(pools ...listedPool) {
	rows := [][]string{{"POOL", "SHARDS", "RECORDS", "EPOCH", "MADE BY", "NEXT EPOCH", "PREPARED", "PERIOD", "MIN GAP"}}
	for _, pool := range pools {
		next, prepared := "on demand", "no"
		if pool.Overdue {
			next = "overdue by " + span(time.Since(pool.Due))
		} else if !pool.Due.IsZero() {
			next = "due in " + span(time.Until(pool.Due))
		}
		if pool.Prepared {
			prepared = "yes"
		} else if pool.Next != nil {
			prepared = fmt.Sprintf("%.0f%%", 100*pool.Preparation)
		}
		rows = append(rows, []string{
			pool.Name, fmt.Sprint(pool.Shards), fmt.Sprint(pool.Records), fmt.Sprint(pool.Epoch.Number), pool.Epoch.PreparedBy,
			next, prepared, pool.Schedule.Period.String(), pool.Schedule.MinGap.String(),
		})
	}
	a.table(rows)
	for _, pool := range pools {
		if pool.Overdue {
			who := map[bool]string{true: "Any member", false: "A keeper"}[pool.Prepared]
			a.notef("Pool %q is overdue, so grants that should have ended still work. %s can run: maskledger rotate --pool %s", pool.Name, who, pool.Name)
		}
	}
}

func (a *app) poolEpochs() *cobra.Command {
	var last uint16
	command := a.online(spec{
		use: "epochs POOL", short: "List who made a pool's latest epochs, and when", min: 1, max: 1, examples: []string{"maskledger pool epochs standard"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		pool, err := c.Pool(ctx, args[0])
		if err != nil {
			return err
		}
		epochs, err := c.Epochs(ctx, pool.Name, pool.Epoch.Number-min(pool.Epoch.Number, uint64(last))+1, int(last))
		if err != nil {
			return err
		}
		return result(a, epochs, func() {
			rows := [][]string{{"EPOCH", "STARTED", "PREPARED BY", "COMMITTED BY", "LATE BY"}}
			for _, e := range epochs {
				late := ""
				if e.Lateness() > 0 {
					late = span(e.Lateness())
				}
				rows = append(rows, []string{fmt.Sprint(e.Number), when(e.Started), e.PreparedBy, e.CommittedBy, late})
			}
			a.table(rows)
		})
	})
	command.Flags().Uint16Var(&last, "last", 20, "how many, up to `N` = 512")
	return command
}

type durationFlag struct{ *ledger.Duration }

func (durationFlag) Type() string { return "DURATION" }

func (f durationFlag) String() string {
	if f.Duration == nil || *f.Duration == 0 {
		return ""
	}
	return f.Duration.String()
}

func (f durationFlag) Set(value string) error {
	d, err := text.ParseDuration(value)
	*f.Duration = ledger.Duration(d)
	return err
}

func scheduleFields(s *ledger.Schedule) map[string]*ledger.Duration {
	return map[string]*ledger.Duration{"period": &s.Period, "min-gap": &s.MinGap, "turn": &s.Turn, "stall": &s.Stall}
}

func addScheduleFlags(flags *pflag.FlagSet, s *ledger.Schedule) {
	usage := map[string]string{
		"period":  "the time between epochs, such as 1h or 7d; 0 for on demand",
		"min-gap": "the shortest gap between epochs",
		"turn":    "how long after a commit only the organisation in turn may prepare",
		"stall":   "how long a preparation may show no progress before another keeper takes over",
	}
	for name, field := range scheduleFields(s) {
		flags.Var(durationFlag{field}, name, usage[name])
	}
}

func (a *app) poolCreate() *cobra.Command {
	settings := ledger.PoolSettings{Schedule: ledger.Schedule{
		Period: ledger.Duration(24 * time.Hour), Turn: ledger.Duration(10 * time.Second), Stall: ledger.Duration(30 * time.Second),
	}}
	command := a.online(spec{
		use: "create POOL", short: "Create a pool and start its first epoch, as an admin", min: 1, max: 1,
		long:     "A file takes one pairing for each pad, up to --shards. Wider pads are faster, but a\nprovider has less to save in order to keep access. Only the schedule can change later.",
		examples: []string{"maskledger pool create standard --min-gap 1m", "maskledger pool create archive --shards 256 --width 4096 --period 0"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		settings.Name = args[0]
		if err := settings.Check(); err != nil {
			return usageError{err}
		}
		return a.changedPool(ctx, c, settings.Name, c.Admin().CreatePool(ctx, settings))
	})
	command.Flags().IntVar(&settings.Shards, "shards", 4096, "the number `N` of masking shards")
	command.Flags().Int64Var(&settings.MinWidth, "width", crypto.MinWidth, "the least width of a pad, in `BYTES`")
	addScheduleFlags(command.Flags(), &settings.Schedule)
	return command
}

func (a *app) poolTune() *cobra.Command {
	var given ledger.Schedule
	var command *cobra.Command
	command = a.online(spec{
		use: "tune POOL", short: "Change a pool's schedule, as an admin", min: 1, max: 1, examples: []string{"maskledger pool tune standard --period 12h --min-gap 5m"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		pool, err := c.Pool(ctx, args[0])
		if err != nil {
			return err
		}
		for name, field := range scheduleFields(&pool.Schedule) {
			if command.Flags().Changed(name) {
				*field = *scheduleFields(&given)[name]
			}
		}
		if err := pool.Check(); err != nil {
			return usageError{err}
		}
		return a.changedPool(ctx, c, pool.Name, c.Admin().TunePool(ctx, pool.Name, pool.Schedule))
	})
	addScheduleFlags(command.Flags(), &given)
	command.MarkFlagsOneRequired("period", "min-gap", "turn", "stall")
	return command
}

func (a *app) changedPool(ctx context.Context, c *client.Client, name string, err error) error {
	if err != nil {
		return err
	}
	pool, err := c.Pool(ctx, name)
	if err != nil {
		return err
	}
	return result(a, listed(pool), func() { a.printPools(listed(pool)) })
}
