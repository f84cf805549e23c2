package cli

import (
	"cmp"
	"context"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const defaultMetricsAddress = "127.0.0.1:9470"

func (a *app) keeper() *cobra.Command {
	var listen string
	var steward, replace bool
	command := a.online(spec{
		use: "keeper", short: "Keep the pools: link, prepare, commit on schedule and sweep",
		long:     "It runs until it is stopped, takes turns with other organisations' keepers, and\nserves /healthz and /metrics. It stores nothing. With --steward it also answers\nclaims of standing grants, with the key file. An organisation has one steward.",
		examples: []string{"maskledger --profile keeper.yaml keeper", "maskledger --profile keeper.yaml --key steward.key keeper --steward", "maskledger --profile admin.yaml keeper add keeper@example.org"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		var options client.KeeperOptions
		if replace && !steward {
			return usagef("--replace goes with --steward")
		}
		if steward {
			seed, err := a.seed(ctx)
			if options.Steward = &seed; err == nil && replace {
				err = c.Keeper().ReplaceSteward(ctx, seed)
			}
			if err != nil {
				return err
			}
		}
		log, watch := a.logger(), metrics.NewKeeper(c.Attendance)
		url, stop, err := serveMetrics(watch, listen, defaultMetricsAddress)
		if err != nil {
			return err
		}
		defer stop()
		log.Info("keeper started", "name", c.Identity().Name(), "metrics", url)
		defer log.Info("keeper stopped")
		options.Log, options.Observe, options.ObserveClaim = log, watch.Observe, watch.ObserveClaim
		return hintOn(c.Keeper().Run(ctx, options), ledger.ErrExists, "check --key; to change the steward's key, pass --replace once and destroy the old key file")
	})
	command.Flags().StringVar(&listen, "listen", "", "the `ADDRESS` for health and metrics (default "+defaultMetricsAddress+", or a free port if that is taken)")
	command.Flags().BoolVar(&steward, "steward", false, "also be this organisation's steward")
	command.Flags().BoolVar(&replace, "replace", false, "take the place of its present steward or key; then destroy the old key file")
	command.AddCommand(
		a.keeperChange("add", "Name a keeper of your organisation, as its admin", (*client.Admin).AddKeeper),
		a.keeperChange("remove", "Remove a keeper of your organisation, as its admin", (*client.Admin).RemoveKeeper),
		a.keeperList(),
	)
	return command
}

func (a *app) keeperChange(verb, short string, change func(*client.Admin, context.Context, string) error) *cobra.Command {
	return a.online(spec{
		use: verb + " NAME", short: short, min: 1, max: 1, long: "NAME is the common name in the keeper's certificate.",
		examples: []string{"maskledger keeper " + verb + " keeper@example.org"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		if err := change(c.Admin(), ctx, strings.TrimPrefix(args[0], c.Identity().Organisation+"/")); err != nil {
			return err
		}
		return a.listKeepers(ctx, c)
	})
}

func (a *app) keeperList() *cobra.Command {
	var status bool
	command := a.online(spec{
		use: "ls", short: "List the keepers and stewards, which are alive, and how many more may fail", examples: []string{"maskledger keeper ls", "maskledger keeper ls --json --status"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		if a.json && !status {
			return a.listKeepers(ctx, c)
		}
		attendance, err := c.Attendance(ctx)
		if err != nil {
			return err
		}
		return result(a, attendance, func() {
			a.table(lists.Map(attendance.Keepers, func(p client.Presence) []string {
				state := map[bool]string{true: "alive", false: "down"}[p.Alive]
				if p.Steward && p.Alive && !p.Answering {
					state += ", but without its steward's key"
				}
				return []string{p.Name, map[bool]string{true: "steward", false: "keeper"}[p.Steward], state}
			}))
			a.printf("%s", attendance.Margin())
		})
	})
	command.Flags().BoolVar(&status, "status", false, "with --json, give who is alive in place of the bare names")
	return command
}

func (a *app) listKeepers(ctx context.Context, c *client.Client) error {
	keepers, err := c.Keepers(ctx)
	if err != nil {
		return err
	}
	return result(a, keepers, func() {
		for _, organisation := range slices.Sorted(maps.Keys(keepers)) {
			for _, name := range keepers[organisation] {
				a.printf("%s/%s", organisation, name)
			}
		}
	})
}

// serveMetrics listens on the address, or else on the usual one or any free port.
func serveMetrics(handler http.Handler, address, usual string) (url string, stop func(), err error) {
	listener, err := net.Listen("tcp", cmp.Or(address, usual))
	if err != nil && address == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return "", nil, err
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }() // returns when it is closed
	return "http://" + listener.Addr().String() + "/metrics", func() { _ = server.Close() }, nil
}
