package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
)

func (a *app) endAgain() *cobra.Command {
	var yes bool
	command := a.command(spec{
		use: "end-again", short: "Revoke and erase again what a restore from a backup has brought back",
		long:     "It knows what this machine has seen revoked or erased with this key, and \"maskledger ls\"\nwarns when any of that is back.",
		examples: []string{"maskledger end-again --yes"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		records, err := u.owner.Records(ctx)
		if err != nil {
			return err
		}
		tickets, err := u.owner.Tickets(ctx)
		if err != nil {
			return err
		}
		back := restored(records, u.owner)
		for _, ticket := range tickets {
			if ticket.Restored {
				back = append(back, fmt.Sprintf("ticket %s, which you ended, is back", ticket.ID.Short()))
			}
		}
		if len(back) > 0 && !yes {
			for _, line := range back {
				a.notef("%s", line)
			}
			if !isTerminal(a.stdin) {
				return usagef("there is no terminal to confirm on: pass --yes")
			}
			if !a.confirm(ctx, "End these again?") {
				return errors.New("nothing was ended")
			}
		}
		ended, err := u.owner.EndAgain(ctx)
		return cmp.Or(result(a, ended, func() {
			a.printf("Revoked %s, and erased %s.", count(len(ended.Revoked), "grant"), count(len(ended.Erased), "record"))
			for _, contact := range ended.Contacts {
				a.printf("Ended the contact with %s.", contact.Provider)
			}
			for _, rule := range ended.Rules {
				a.printf("Ended the rule for %s.", rule.Provider)
			}
			for _, receipt := range ended.Erased {
				a.printReceipt(receipt)
			}
		}), err)
	}))
	command.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask for confirmation")
	return command
}

// restored names all that the owner had ended, and that is back.
func restored(records []client.Record, owner *client.Owner) (lines []string) {
	for _, rule := range owner.KnownRules() {
		if rule.Restored {
			lines = append(lines, fmt.Sprintf("the rule for %s, which you ended, is back", rule.Provider))
		}
	}
	for _, contact := range owner.KnownContacts() {
		if contact.Restored {
			lines = append(lines, fmt.Sprintf("the contact with %s, which had ended, is back", contact.Provider))
		}
	}
	for _, record := range records {
		if record.Restored {
			lines = append(lines, fmt.Sprintf("record %s, which you erased, is back", record.ID.Short()))
		}
		for _, access := range record.Access {
			if access.Restored {
				lines = append(lines, fmt.Sprintf("the grant of %s to %s, which you revoked, is back", record.ID.Short(), access.Provider))
			}
		}
	}
	return lines
}
