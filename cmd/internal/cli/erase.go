package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/pkg/ledger"
)

const erasureTerms = `Erasing destroys the record's key, name, grants and history, and deletes its
ciphertext from the blob store. Nobody, you included, can open it from the ledger
again. Its block and a tombstone stay, and so do copies that providers or backups hold.`

func (a *app) erase() *cobra.Command {
	var yes bool
	command := a.command(spec{
		use: "erase ID", short: "Erase a record for good, and print a receipt", min: 1, max: 1,
		long: erasureTerms + "\nIf it is interrupted, run it again.", examples: []string{"maskledger erase 7c1f", "maskledger erase 7c1f --yes --json > receipt.json"},
	}, a.onRecord(func(ctx context.Context, u *user, id ledger.ID) error {
		record, err := u.owner.Record(ctx, id)
		if err != nil {
			return err
		}
		if !yes && record.Erased == nil {
			if !isTerminal(a.stdin) {
				return usagef("erasing cannot be undone, and there is no terminal to confirm on: pass --yes")
			}
			a.notef("%s", trusted(erasureTerms))
			a.notef("Record %s is %s.", id.Short(), title(record.Info))
			if !a.confirm(ctx, "Erase it?") {
				return errors.New("nothing was erased")
			}
		}
		receipt, err := u.owner.Erase(ctx, id)
		if err != nil {
			return err
		}
		if receipt.Inline {
			a.notef("Its ciphertext is inline, so that stays on the chain, without a key.")
		}
		if receipt.BlobKept {
			a.notef("Its blob was kept, without a key, because another record has the same digest.")
		}
		return result(a, receipt, func() {
			signature, _ := receipt.Signature.MarshalText()
			rows := [][]string{
				{"erased", id.String()}, {"at", when(receipt.Erased)}, {"transaction", receipt.Transaction},
				{"ledger", receipt.Ledger.String()}, {"signature", string(signature)},
			}
			for _, claim := range receipt.Claims {
				rows = append(rows, []string{"claimed", when(claim.Time) + " by " + cmp.Or(claim.Member, claim.Provider)})
			}
			a.table(rows)
		})
	}))
	command.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask for confirmation")
	return command
}
