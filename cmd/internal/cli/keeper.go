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
)

const defaultMetricsAddress = "127.0.0.1:9470"

func (a *app) keeper() *cobra.Command {
	var listen string
	command := a.online(spec{
		use: "keeper", short: "Keep the pools: link, prepare, commit on schedule and sweep",
		long:     "It runs until it is stopped, takes turns with other organisations' keepers, and\nserves /healthz and /metrics. It stores nothing.",
		examples: []string{"maskledger --profile keeper.yaml keeper", "maskledger --profile admin.yaml keeper add keeper@example.org"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		listener, err := net.Listen("tcp", cmp.Or(listen, defaultMetricsAddress))
		if err != nil && listen == "" {
			listener, err = net.Listen("tcp", "127.0.0.1:0")
		}
		if err != nil {
			return err
		}
		log, watch := a.logger(), metrics.NewKeeper()
		server := &http.Server{Handler: watch, ReadHeaderTimeout: 10 * time.Second}
		go func() { _ = server.Serve(listener) }() // returns when it is closed
		defer server.Close()
		log.Info("keeper started", "name", c.Identity().Name(), "metrics", "http://"+listener.Addr().String()+"/metrics")
		defer log.Info("keeper stopped")
		return c.Keeper().Run(ctx, client.KeeperOptions{Log: log, Observe: watch.Observe})
	})
	command.Flags().StringVar(&listen, "listen", "", "the `ADDRESS` for health and metrics (default "+defaultMetricsAddress+", or a free port if that is taken)")
	command.AddCommand(
		a.keeperChange("add", "Name a keeper of your organisation, as its admin", (*client.Admin).AddKeeper),
		a.keeperChange("remove", "Remove a keeper of your organisation, as its admin", (*client.Admin).RemoveKeeper),
		a.online(spec{use: "ls", short: "List every organisation's keepers", examples: []string{"maskledger keeper ls"}}, a.listKeepers),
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
		return a.listKeepers(ctx, c, nil)
	})
}

func (a *app) listKeepers(ctx context.Context, c *client.Client, _ []string) error {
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
