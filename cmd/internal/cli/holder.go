package cli

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	relayed "github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) openTicket() *cobra.Command {
	var folder, reason string
	var again bool
	command := a.command(spec{
		use: "open TICKET -o FOLDER", short: "Fetch what a ticket opens", min: 1, max: 1,
		long: `It needs no key file, and with a ticket that is a link no profile. With - it reads the ticket
from standard input. The owner sees each use, with the profile's identity. With a recovery
ticket it first asks for the key, and exits with 3 until the wait is over.`,
		examples: []string{`maskledger ticket open "$TICKET" -o records`, `maskledger ticket open - -o chart --reason "Unconscious, in resus 2" < card.txt`},
	}, func(ctx context.Context, args []string) error {
		holder, err := a.holderOf(ctx, args[0])
		if err != nil {
			return err
		}
		ticket, err := holder.Ticket(ctx)
		if err == nil && ticket.Kind == client.RecoveryTicket {
			ticket, err = holder.AskRecovery(ctx, again)
		}
		if err != nil {
			return err
		}
		return a.saveTicket(ctx, ticket, folder, reason)
	})
	command.Flags().StringVarP(&folder, "output", "o", "", "the `FOLDER` to write")
	command.Flags().StringVar(&reason, "reason", "", "why, as `TEXT` that the owner reads; an emergency card needs it")
	command.Flags().BoolVar(&again, "ask-again", false, "ask for the key although the owner refused the last request")
	return require(command, "output")
}

func (a *app) holderOf(ctx context.Context, ticket string) (*client.Holder, error) {
	if ticket == "-" {
		content, err := interruptible(ctx, func() ([]byte, error) { return io.ReadAll(io.LimitReader(a.stdin, text.MaxTokenText+1)) })
		if err != nil {
			return nil, err
		}
		ticket = text.Decode(content)
	}
	if a.profileFile() == "" && relayed.IsTicketLink(ticket) {
		c, err := clientOfLink(ctx, strings.TrimSpace(ticket))
		if err != nil {
			return nil, err
		}
		return c.Holder(ticket)
	}
	c, err := a.connect()
	if err != nil {
		return nil, err
	}
	return c.Holder(ticket)
}

// clientOfLink trusts the organisations that the link's own fingerprint stands for.
func clientOfLink(ctx context.Context, link string) (*client.Client, error) {
	relay, err := relayed.Open(ctx, link)
	if err != nil {
		return nil, err
	}
	trust, err := relay.ClaimedTrust()
	if err == nil && !strings.Contains(link, "&roots="+relayed.Fingerprint(trust)) {
		err = ledger.ErrIntegrity.Errorf("the link is cut short, or its relay now names other organisations than its owner trusted: pass --profile, or ask for the link again")
	}
	return client.New(relay.Config(trust)), err
}

func (a *app) saveTicket(ctx context.Context, ticket *client.HeldTicket, folder, reason string) error {
	out := &results[written]{a: a}
	err := ticket.SaveAll(ctx, folder, reason, client.SaveOptions{}, func(saved client.Saved) {
		if errors.Is(saved.Err, client.ErrRetracted) {
			a.notef("Left out %s: %v.", saved.ID.Short(), client.ErrRetracted)
			return
		}
		saved.Err = hintOn(saved.Err, ledger.ErrExists, "choose another folder with -o")
		if saved.Err != nil {
			out.fail(saved.ID, saved.Err)
		} else {
			a.reportSaved(out, saved, getting{})
		}
		if saved.Err == nil && ticket.Kind == client.RecoveryTicket {
			a.notef("That is the owner's key, and you now have a copy. To give them one that is theirs alone: maskledger --key %s rekey --to NEW.key", saved.Path)
		}
	})
	switch {
	case errors.Is(err, client.ErrNoReason):
		return usagef("%v: pass --reason TEXT", err)
	case err != nil:
		err = hintOn(err, ledger.ErrNotGranted, "run this again then, and within 14 days")
		return hintOn(err, ledger.ErrRevoked, "to ask once more, and wait once more, pass --ask-again")
	case len(ticket.IDs()) == 0:
		a.notef("This ticket has no records at present.")
	}
	return out.end(len(ticket.IDs()))
}
