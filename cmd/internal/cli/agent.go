package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/atomicfile"
)

func (a *app) agent() *cobra.Command {
	var checkpoint string
	var once bool
	command := a.command(spec{
		use: "agent", short: "Keep renewing your dated grants, and granting what your rules cover",
		long:     "It runs until it is stopped, catches up after downtime, and revokes a grant whose\ndate has passed. A standing grant needs it only when its stewards or its provider's key change.",
		examples: []string{"maskledger agent", "maskledger agent --once"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		if once {
			return a.renewOnce(ctx, u)
		}
		options := client.AgentOptions{Log: a.logger()}
		chosen := checkpoint != ""
		if !chosen {
			checkpoint = defaultCheckpoint(ctx, u)
		}
		if checkpoint != "" {
			// The agent catches up at each start, so a lost or damaged checkpoint costs nothing.
			saved, _ := os.ReadFile(checkpoint)
			_, _ = fmt.Sscan(string(saved), &options.FromBlock)
			if len(saved) > 0 && options.FromBlock == 0 && chosen {
				return fmt.Errorf("%s is not an agent's checkpoint, and would be overwritten", checkpoint)
			}
			options.Checkpoint = func(block uint64) {
				if err := atomicfile.WriteFile(checkpoint, fmt.Appendln(nil, block), 0o600, true); err != nil {
					options.Log.Warn("cannot save the checkpoint", "error", err)
				}
			}
		}
		options.Log.Info("agent started", "from_block", options.FromBlock)
		u.owner.RunAgent(ctx, options)
		options.Log.Info("agent stopped")
		return nil
	}))
	command.Flags().StringVar(&checkpoint, "checkpoint", "", "the `FILE` that keeps its place among the events (default: in your cache folder)")
	command.Flags().BoolVar(&once, "once", false, "renew what is due, and exit")
	return command
}

// defaultCheckpoint returns "" if there is no place for one.
func defaultCheckpoint(ctx context.Context, u *user) string {
	cache, errCache := os.UserCacheDir()
	ledgerID, errLedger := u.LedgerID(ctx)
	if errCache != nil || errLedger != nil || os.MkdirAll(filepath.Join(cache, "maskledger"), 0o700) != nil {
		return ""
	}
	return filepath.Join(cache, "maskledger", "agent-"+ledgerID.String()[:16])
}

func (a *app) renewOnce(ctx context.Context, u *user) error {
	changed, err := u.owner.Renew(ctx)
	if err != nil {
		return err
	}
	return result(a, append([]client.Access{}, changed...), func() {
		for _, access := range changed {
			a.printf("%s to %s: %s", access.Record.Short(), access.Provider, describe(access))
		}
	})
}
