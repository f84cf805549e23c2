package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/fhir"
	"github.com/maskledger/maskledger/pkg/ledger"
)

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
