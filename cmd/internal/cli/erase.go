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
again. Its block and a tombstone stay, and so do copies that providers or backups hold,
and for a time the lines of providers' own logs that say who claimed its ID.`

func (a *app) erase() *cobra.Command {
	var yes, all bool
	command := a.command(spec{
		use: "erase (RECORD... | --all)", short: "Erase records for good, and print receipts", max: -1,
		long:     erasureTerms + "\nIf it is interrupted, run it again: that finishes, and prints every receipt.\n" + closureTerms,
		examples: []string{"maskledger erase 7c1f", "maskledger erase study/ --yes --json > receipts.json", "maskledger erase --all"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		if all == (len(args) > 0) {
			return usagef("name the records to erase, or pass --all")
		}
		if all {
			return a.closeAccount(ctx, u, yes)
		}
		s, err := u.choose(ctx, args, client.AlsoErasing)
		if err == nil && !yes {
			err = a.confirmErasure(ctx, u, s)
		}
		if err != nil {
			return err
		}
		out := &results[client.Receipt]{a: a, single: s.single}
		u.owner.EraseAll(ctx, s.records.IDs(), a.reportErasures(out))
		return out.end(len(s.records))
	}))
	command.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask for confirmation")
	command.Flags().BoolVar(&all, "all", false, "close your account")
	return command
}

func (a *app) reportErasures(out *results[client.Receipt]) client.EraseOptions {
	return client.EraseOptions{Claimed: a.noteClaims, Done: func(id ledger.ID, receipt client.Receipt, err error) error {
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
	}}
}

const (
	closureTerms = `--all erases every record, ends your rules, tickets and contacts, and uses up the one-use addresses
that are still out. "maskledger export" first saves everything.`
	noTerminal = "erasing cannot be undone, and there is no terminal to confirm on: pass --yes"
)

func (a *app) closeAccount(ctx context.Context, u *user, yes bool) error {
	if !yes && !isTerminal(a.stdin) {
		return usagef(noTerminal)
	}
	if !yes {
		if a.notef("%s", trusted(erasureTerms+"\n"+closureTerms)); !a.confirm(ctx, "Erase everything that this key owns?") {
			return errors.New("nothing was erased")
		}
	}
	out := &results[client.Receipt]{a: a}
	closure, err := u.owner.EraseEverything(ctx, a.reportErasures(out))
	if err = cmp.Or(out.end(out.printed+out.failed), err); err != nil {
		return hintedError{err, "the account is not closed yet: run this again"}
	}
	a.notef("Ended %s, %s and %s, and erased %s. One-use addresses that were still out, and now take nothing: %d.",
		count(closure.Rules, "rule"), count(closure.Tickets, "ticket"), count(closure.Contacts, "contact"), count(out.printed, "record"), closure.Spent)
	if closure.Out > 0 {
		a.notef("Your former contacts still hold %d addresses, which cannot be withdrawn. This software delivers to none of them. "+
			"If other software does, only this key finds and erases that record.", closure.Out)
	}
	return nil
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
		return usagef(noTerminal)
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
