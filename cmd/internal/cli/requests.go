package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) request() *cobra.Command {
	var purpose string
	var wait, withdraw bool
	var p patientFlags
	var wanted search
	inWords := a.atDesk(&p, func(ctx context.Context, _ *user, desk *client.Desk, args []string) error {
		if len(args) > 0 || wait {
			return usagef("--patient asks in words, so it takes no ID and no --wait")
		}
		if err := wanted.check(); err != nil {
			return err
		}
		return a.askPatient(ctx, desk, p.number, client.Ask{Purpose: purpose, Kinds: wanted.kinds, Since: wanted.since}, withdraw)
	})
	command := a.command(spec{
		use: "request (--patient NUMBER | ID...) --purpose TEXT", short: "Ask a patient in words, or records' owners for access", max: -1,
		long:     "Only you and the owner can read the purpose, which holds up to 500 bytes. With --patient,\nthey pick the records that fit it, and \"maskledger ls --patient\" lists those.\nWith --team you ask in its name, and all its members see the purpose.",
		examples: []string{`maskledger request --patient 4711 --purpose "Before your operation" --kind lab --since 2026-01-01`, `maskledger request 7c1f --purpose "Claim 4711" --wait`, "maskledger request 7c1f --withdraw"},
	}, func(ctx context.Context, args []string) error {
		if p.flags.Changed("patient") {
			return inWords(ctx, args)
		}
		if p.flags.Changed("team") && strings.TrimSpace(p.team) == "" {
			return usagef("--team needs a name")
		}
		if len(args) == 0 || len(wanted.kinds) > 0 || wanted.since != "" {
			return usagef("name the records to ask for, or pass --patient NUMBER, which --kind and --since need")
		}
		return a.onRecords(client.OwnRecords, func(ctx context.Context, u *user, s selection) error {
			return a.requestAll(ctx, u, s, strings.TrimSpace(p.team), purpose, wait, withdraw)
		})(ctx, args)
	})
	p.addFlags(command.Flags())
	wanted.addFlags(command.Flags())
	command.Flags().StringVar(&purpose, "purpose", "", "why you need the record, as `TEXT` for its owner")
	command.Flags().BoolVar(&wait, "wait", false, "wait for the answer; exit 3 if it is no")
	command.Flags().BoolVar(&withdraw, "withdraw", false, "take back your open request")
	command.MarkFlagsOneRequired("purpose", "withdraw")
	command.MarkFlagsMutuallyExclusive("purpose", "withdraw")
	return command
}

func (a *app) requestAll(ctx context.Context, u *user, s selection, team, purpose string, wait, withdraw bool) error {
	asked := make([]error, len(s.records))
	for at := 0; at < len(asked) && !withdraw; at++ { // all of them before any wait
		asked[at] = hintOnRegistering(u.RequestFor(ctx, team, s.records[at].ID, purpose))
	}
	out := &results[map[string]string]{a: a, single: s.single}
	for at, id := range s.records.IDs() {
		state, err := client.Pending, asked[at]
		if withdraw {
			state, err = client.Withdrawn, u.provider.WithdrawFor(ctx, team, id)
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
}

func hintOnRegistering(err error) error {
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
		defer a.topUp(ctx, u)
		return result(a, requests, func() {
			if len(requests) == 0 {
				a.notef("There are no open requests.")
				return
			}
			rows := [][]string{{"ID", "RECORD", "ASKED", "FROM", "PURPOSE"}}
			for _, r := range requests {
				if r.Question != nil {
					rows = append(rows, []string{"-", "(you choose)", when(r.Time), r.Provider, needOf(r.Question.Ask)})
					continue
				}
				rows = append(rows, []string{r.Record.String(), text.Clip(r.Name, nameWidth), when(r.Time), r.Provider, purposeOf(r)})
			}
			a.table(rows)
			a.notef("Answer with: maskledger grant ID --to NAME, or: maskledger rule add --to NAME, or: maskledger deny [ID] --to NAME")
		})
	}))
}

func purposeOf(r client.Request) string {
	if r.From == nil {
		return "NOT VERIFIED: " + r.Problem
	}
	if r.From.Name() != r.Provider {
		return "[by " + r.From.Name() + "] " + r.Purpose
	}
	return r.Purpose
}

func (a *app) deny() *cobra.Command {
	var to string
	command := a.command(spec{
		use: "deny [RECORD] [--to NAME]", short: "Refuse a provider's request", max: 1,
		long: "--to can be left out if only one provider is asking for the record. With no record,\nit declines all that a contact has asked in words.", examples: []string{"maskledger deny 7c1f --to InsurerMSP/claims"},
	}, func(ctx context.Context, args []string) error {
		if len(args) == 0 {
			return a.asUser(func(ctx context.Context, u *user, _ []string) error { return a.decline(ctx, u, to) })(ctx, args)
		}
		return a.onRecord(func(ctx context.Context, u *user, id ledger.ID) error { return a.denyRecord(ctx, u, id, to) })(ctx, args)
	})
	command.Flags().StringVar(&to, "to", "", toUsage)
	return command
}

func (a *app) denyRecord(ctx context.Context, u *user, id ledger.ID, to string) (err error) {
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
	still, err := u.owner.StillReading(ctx, to, []ledger.ID{id})
	a.warnOfOtherGrants(err)
	return result(a, denial{id, to, client.Denied, still[id]}, func() {
		a.printf("%s", strings.TrimSpace(fmt.Sprintf("Denied the request of %s for %s. %s", to, id.Short(), stillReading(still[id]))))
	})
}

type denial struct {
	Record   ledger.ID       `json:"record"`
	Provider string          `json:"provider"`
	State    client.State    `json:"state"`
	Still    []client.Reader `json:"still,omitempty"`
}

func (a *app) decline(ctx context.Context, u *user, to string) error {
	if to == "" {
		return usagef("name a record, or pass --to NAME")
	}
	to, err := u.ResolveProvider(ctx, to)
	if err != nil {
		return err
	}
	closed, err := u.owner.Answer(ctx, to, ledger.ID{}, false)
	if err != nil || closed == 0 {
		return cmp.Or(err, ledger.ErrNotFound.Errorf("%s has no open question", to))
	}
	return result(a, map[string]string{"provider": to, "state": string(client.Denied)}, func() { a.printf("Declined %s from %s.", count(closed, "question"), to) })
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
