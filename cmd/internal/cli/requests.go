package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/fhir"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) request() *cobra.Command {
	var purpose string
	var wait, withdraw bool
	command := a.command(spec{
		use: "request ID... --purpose TEXT", short: "Ask records' owners for access", min: 1, max: -1,
		long:     "Only you and the owner can read the purpose, which holds up to 500 bytes.",
		examples: []string{`maskledger request 7c1f --purpose "Claim 4711" --wait`, "maskledger request 7c1f --withdraw"},
	}, a.onRecords(client.OwnRecords, func(ctx context.Context, u *user, s selection) error {
		asked := make([]error, len(s.records))
		for at := 0; at < len(asked) && !withdraw; at++ { // all of them before any wait
			asked[at] = ask(ctx, u, s.records[at].ID, purpose)
		}
		out := &results[map[string]string]{a: a, single: s.single}
		for at, id := range s.records.IDs() {
			state, err := client.Pending, asked[at]
			if withdraw {
				state, err = client.Withdrawn, u.provider.Withdraw(ctx, id)
			} else if wait && (err == nil || ledger.CodeOf(err) == ledger.ErrExists) {
				state, err = client.Granted, u.provider.Wait(ctx, id)
			}
			if err != nil {
				out.fail(id, hintOn(err, ledger.ErrExists, "wait for the answer with --wait, or take it back with --withdraw"))
				continue
			}
			out.add(map[string]string{"record": id.String(), "state": string(state)}, func() { a.printf("%s: %s", id.Short(), state) })
		}
		return out.end(len(s.records))
	}))
	command.Flags().StringVar(&purpose, "purpose", "", "why you need the record, as `TEXT` for its owner")
	command.Flags().BoolVar(&wait, "wait", false, "wait for the answer; exit 3 if it is no")
	command.Flags().BoolVar(&withdraw, "withdraw", false, "take back your open request")
	command.MarkFlagsOneRequired("purpose", "withdraw")
	command.MarkFlagsMutuallyExclusive("purpose", "withdraw")
	return command
}

func ask(ctx context.Context, u *user, id ledger.ID, purpose string) error {
	err := u.Request(ctx, id, purpose)
	if errors.Is(err, client.ErrNotRegistered) {
		return hintedError{err, "check --profile and --key; a new provider first runs: maskledger register"}
	}
	return err
}

func (a *app) requests() *cobra.Command {
	return a.command(spec{
		use: "requests", short: "List who asks to read your records, and why", examples: []string{"maskledger requests"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		requests, err := u.owner.Requests(ctx)
		if err != nil {
			return err
		}
		return result(a, requests, func() {
			if len(requests) == 0 {
				a.notef("There are no open requests.")
				return
			}
			rows := [][]string{{"ID", "RECORD", "ASKED", "FROM", "PURPOSE"}}
			for _, r := range requests {
				rows = append(rows, []string{r.Record.String(), text.Clip(r.Name, nameWidth), when(r.Time), r.Provider, purposeOf(r)})
			}
			a.table(rows)
			a.notef("Answer with: maskledger grant ID --to NAME, or: maskledger deny ID --to NAME")
		})
	}))
}

func purposeOf(r client.Request) string {
	if r.From == nil {
		return "NOT VERIFIED: " + r.Problem
	}
	return r.Purpose
}

func (a *app) deny() *cobra.Command {
	var to string
	command := a.command(spec{
		use: "deny RECORD [--to NAME]", short: "Refuse a provider's request", min: 1, max: 1,
		long: "--to can be left out if only one provider is asking.", examples: []string{"maskledger deny 7c1f --to InsurerMSP/claims"},
	}, a.onRecord(func(ctx context.Context, u *user, id ledger.ID) (err error) {
		if to == "" {
			to, err = soleAsker(ctx, u, id)
		} else {
			to, err = u.ResolveProvider(ctx, to)
		}
		if err == nil {
			err = u.owner.Deny(ctx, id, to)
		}
		if err != nil {
			return err
		}
		return result(a, map[string]string{"record": id.String(), "provider": to, "state": string(client.Denied)}, func() {
			a.printf("Denied the request of %s for %s.", to, id.Short())
		})
	}))
	command.Flags().StringVar(&to, "to", "", toUsage)
	return command
}

func soleAsker(ctx context.Context, u *user, id ledger.ID) (string, error) {
	record, err := u.owner.Record(ctx, id)
	switch {
	case err != nil:
		return "", err
	case len(record.Requests) == 0:
		return "", ledger.ErrNotFound.Errorf("nobody is asking for %s", id.Short())
	case len(record.Requests) > 1:
		return "", usagef("%d providers are asking for %s: pass --to NAME", len(record.Requests), id.Short())
	}
	return record.Requests[0].Provider, nil
}

func (a *app) history() *cobra.Command {
	var format string
	command := a.command(spec{
		use: "history RECORD", short: "List a record's requests, grants, renewals, revocations, claims and reported reads", min: 1, max: 1,
		long:     "Every claim of a standing grant's key is listed. Under a direct grant, a read is\nlisted only if the provider's software reported it.",
		examples: []string{"maskledger history 7c1f", "maskledger history 7c1f --format fhir > consent.json"},
	}, a.onRecord(func(ctx context.Context, u *user, id ledger.ID) error {
		if format != "text" && format != "json" && format != "fhir" {
			return usagef("--format is text, json or fhir, not %.20q", format)
		}
		events, err := u.owner.History(ctx, id)
		if err != nil {
			return err
		}
		if format == "fhir" {
			record, err := u.owner.Record(ctx, id)
			if err != nil {
				return err
			}
			return printJSON(a, fhir.History(record, events))
		}
		a.json = a.json || format == "json"
		return result(a, events, func() { a.printHistory(events) })
	}))
	command.Flags().StringVar(&format, "format", "text", "the `FORMAT`: text, json, or fhir for an R4 Bundle")
	return command
}

func (a *app) printHistory(events []client.Event) {
	if len(events) == 0 {
		a.notef("Nobody has asked for this record, or been granted it.")
		return
	}
	rows := [][]string{{"TIME", "EVENT", "PROVIDER", "EPOCH", "TRANSACTION", "DETAIL"}}
	for _, e := range events {
		detail := cmp.Or(e.Purpose, string(e.Grant))
		if !e.Until.IsZero() {
			detail += ", until " + when(e.Until)
		} else if e.Member != "" {
			detail = "by " + e.Member
		}
		rows = append(rows, []string{when(e.Time), e.Kind, e.Provider, fmt.Sprint(e.Epoch), e.Transaction, detail})
	}
	a.table(rows)
}
