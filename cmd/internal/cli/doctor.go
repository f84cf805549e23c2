package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/cmd/internal/deploy"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) doctor() *cobra.Command {
	var commit, keys bool
	var peerConfig string
	diagnose := func(ctx context.Context) ([]fabric.Finding, error) {
		if peerConfig != "" {
			return deploy.CheckPeer(peerConfig)
		}
		profile, err := a.profile()
		if err != nil {
			return nil, err
		} else if !keys {
			return profile.Diagnose(ctx, commit), nil
		}
		if a.connection, err = profile.Connect(); err != nil {
			return nil, err
		}
		return a.connection.DiagnoseKeys(ctx), nil
	}
	command := a.command(spec{
		use: "doctor", short: "Check the profile, the peers, the chaincode, the blob store and the pools",
		long:     "It says how to fix what it finds. Warnings alone leave the exit code at 0.",
		examples: []string{"maskledger doctor --commit", "maskledger doctor --keys", "maskledger doctor --peer-config /etc/hyperledger/fabric/core.yaml"},
	}, func(ctx context.Context, _ []string) error {
		findings, err := diagnose(ctx)
		if err != nil {
			return err
		}
		err = result(a, findings, func() {
			for _, f := range findings {
				if a.printf("%-8s %s: %s", f.Level, f.Check, f.Detail); f.Fix != "" {
					a.printf("%-8s fix: %s", "", f.Fix)
				}
			}
		})
		for _, f := range findings {
			if f.Level == fabric.Failure {
				return cmp.Or(f.Code, ledger.ErrInvalid).Errorf("the check of the %s failed", f.Check)
			}
		}
		return err
	})
	command.Flags().BoolVar(&commit, "commit", false, "also commit one empty transaction")
	command.Flags().BoolVar(&keys, "keys", false, "instead, check that each peer holds all current keys and shards")
	command.Flags().StringVar(&peerConfig, "peer-config", "", "instead, check a peer's core.yaml `FILE`, with this environment's CORE_ variables")
	command.MarkFlagsMutuallyExclusive("commit", "keys", "peer-config")
	return command
}
