package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const erasureTerms = `Erasing destroys the record's key, name, grants and history, and deletes its
ciphertext from the blob store. Nobody, you included, can open it from the ledger
again. Its block and a tombstone stay, and so do copies that providers or backups hold.`

func (a *app) erase() *cobra.Command {
	var yes bool
	command := a.command(spec{
		use: "erase RECORD...", short: "Erase records for good, and print receipts", min: 1, max: -1,
		long: erasureTerms + "\nIf it is interrupted, run it again: that finishes, and prints every receipt.", examples: []string{"maskledger erase 7c1f", "maskledger erase study/ --yes --json > receipts.json"},
	}, a.onRecords(client.AlsoErasing, func(ctx context.Context, u *user, s selection) error {
		if !yes {
			if err := a.confirmErasure(ctx, u, s); err != nil {
				return err
			}
		}
		out := &results[client.Receipt]{a: a, single: s.single}
		u.owner.EraseAll(ctx, s.records.IDs(), client.EraseOptions{Claimed: a.noteClaims, Done: func(id ledger.ID, receipt client.Receipt, err error) error {
			if err != nil {
				out.fail(id, err)
				return nil
			}
			if receipt.Inline {
				a.notef("The ciphertext of %s is inline, so that stays on the chain, without a key.", id.Short())
			}
			if receipt.BlobKept {
				a.notef("The blob of %s was kept, without a key, because another record has the same digest.", id.Short())
			}
			out.add(receipt, func() { a.printReceipt(receipt) })
			return a.stdout.err
		}})
		return out.end(len(s.records))
	}))
	command.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask for confirmation")
	return command
}

func (a *app) confirmErasure(ctx context.Context, u *user, s selection) error {
	var live []client.Record
	for _, id := range s.records.IDs() {
		record, err := u.owner.Record(ctx, id)
		if err != nil {
			return err
		} else if record.Erased == nil {
			live = append(live, record)
		}
	}
	if len(live) == 0 {
		return nil
	} else if !isTerminal(a.stdin) {
		return usagef("erasing cannot be undone, and there is no terminal to confirm on: pass --yes")
	}
	a.notef("%s", trusted(erasureTerms))
	for _, record := range live {
		a.notef("Record %s, from %s, is %q.", record.ID.Short(), source(record.Info, nil), record.Name)
	}
	if !a.confirm(ctx, "Erase "+count(len(live), "record")+"?") {
		return errors.New("nothing was erased")
	}
	return nil
}

// noteClaims shows what the receipt will hold, while the history still does.
func (a *app) noteClaims(id ledger.ID, claims []client.Event) {
	for _, claim := range claims {
		a.notef("Erasing %s, whose key was claimed at %s by %s, in transaction %s.", id.Short(), when(claim.Time), cmp.Or(claim.Member, claim.Provider), claim.Transaction)
	}
}

func (a *app) printReceipt(receipt client.Receipt) {
	signature, _ := receipt.Signature.MarshalText()
	rows := [][]string{
		{"erased", receipt.Record.String()}, {"at", when(receipt.Erased)}, {"transaction", receipt.Transaction},
		{"ledger", receipt.Ledger.String()}, {"signature", string(signature)},
	}
	for _, claim := range receipt.Claims {
		rows = append(rows, []string{"claimed", when(claim.Time) + " by " + cmp.Or(claim.Member, claim.Provider)})
	}
	a.table(rows)
}
