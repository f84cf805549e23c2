package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) rotate() *cobra.Command {
	var pool string
	var prepareOnly bool
	command := a.online(spec{
		use: "rotate", short: "Start a pool's next epoch, which ends every key that was handed over or claimed",
		long:     "It prepares if it must, commits and sweeps. It is for keepers, and for any member\nonce a prepared epoch is overdue. If it is interrupted, run it again.",
		examples: []string{"maskledger rotate", "maskledger rotate --pool archive --prepare"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		if prepareOnly {
			return a.changedPool(ctx, c, pool, c.Keeper().Prepare(ctx, pool))
		}
		epoch, err := c.Keeper().Rotate(ctx, pool)
		if epoch.Number == 0 {
			return hintOn(err, ledger.ErrForbidden, "use a keeper's profile; \"maskledger keeper ls\" lists them")
		}
		return cmp.Or(err, result(a, epoch, func() { a.printf("Pool %q is in epoch %d. Earlier keys do not fit its shards.", pool, epoch.Number) }))
	})
	command.Flags().StringVar(&pool, "pool", client.DefaultPool, "the `POOL` to rotate")
	command.Flags().BoolVar(&prepareOnly, "prepare", false, "only prepare the next epoch, so that it is one transaction away")
	return command
}

func (a *app) link() *cobra.Command {
	return a.eachPool(spec{
		use: "link", short: "Append published records to the chain", long: "Keepers and put do this by themselves. Any member may.", examples: []string{"maskledger link"},
	}, "record", "linked", func(ctx context.Context, c *client.Client, pool client.Pool) (int, error) {
		return c.Link(ctx, pool.Name)
	})
}

func (a *app) sweep() *cobra.Command {
	return a.eachPool(spec{
		use: "sweep", short: "Purge the keys and grants of past epochs", long: "Keepers and rotate do this by themselves. Any member may.", examples: []string{"maskledger sweep"},
	}, "old epoch", "swept", func(ctx context.Context, c *client.Client, pool client.Pool) (int, error) {
		return pool.Unswept, c.Keeper().Sweep(ctx, pool.Name)
	})
}

func (a *app) eachPool(s spec, noun, verb string, do func(context.Context, *client.Client, client.Pool) (int, error)) *cobra.Command {
	return a.online(s, func(ctx context.Context, c *client.Client, _ []string) error {
		pools, err := c.Pools(ctx)
		total := 0
		for i := 0; i < len(pools) && err == nil; i++ {
			var done int
			done, err = do(ctx, c, pools[i])
			total += done
		}
		if err != nil {
			return err
		}
		return result(a, map[string]int{verb: total}, func() { a.printf("%s %s", count(total, noun), verb) })
	})
}
