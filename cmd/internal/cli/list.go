package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

type listing struct {
	Records    []client.Record   `json:"records"`
	Access     []client.Access   `json:"access"`
	Deliveries []client.Delivery `json:"deliveries,omitempty"` // these two are of one patient
	Questions  []client.Question `json:"questions,omitempty"`
	Warnings   []string          `json:"warnings,omitempty"`
}

func (a *app) ls() *cobra.Command {
	var all bool
	var order string
	var wanted search
	var p patientFlags
	command := a.command(spec{
		use: "ls [TEXT...]", max: -1,
		long:     "It lists only those whose title, kind, date, sender, name, type, pool, purpose or label\nhas each TEXT, in any case. Those that have it as a whole word come first.\nWith --patient it lists what that patient shares, and what you have sent and asked.\nWithout, it also tops up your contacts' stocks of addresses, and grants what your rules cover.",
		short:    "List your records, and as a provider what you may read and until when",
		examples: []string{"maskledger ls", `maskledger ls "Claim 4711"`, "maskledger ls --kind lab --since 2026-01-01", "maskledger ls study/ --sort size", "maskledger ls --patient 4711", "maskledger ls --all --json"},
	}, func(ctx context.Context, words []string) error {
		if !slices.Contains([]string{"date", "name", "size"}, order) {
			return usagef("--sort is date, name or size, not %.20q", order)
		}
		if err := wanted.check(); err != nil {
			return err
		}
		wanted.words = words
		return a.orAtDesk(&p, func(ctx context.Context, u *user, desk *client.Desk, _ []string) error {
			list, err := chartOf(ctx, desk, p.number)
			if err != nil {
				return err
			}
			return a.list(ctx, u, list, wanted, order)
		}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
			list, err := listingOf(ctx, u, all)
			if err != nil {
				return err
			}
			defer a.topUp(ctx, u)
			return a.list(ctx, u, list, wanted, order)
		}))(ctx, words)
	})
	p.addFlags(command.Flags())
	command.Flags().BoolVarP(&all, "all", "a", false, "include erased records")
	command.Flags().StringVar(&order, "sort", "date", "the `ORDER`: date of care, name, or size with the largest first")
	wanted.addFlags(command.Flags())
	return command
}

func listingOf(ctx context.Context, u *user, withErased bool) (list listing, err error) {
	if list.Records, err = u.owner.Records(ctx); err != nil {
		return list, err
	}
	list.Records = slices.DeleteFunc(list.Records, func(r client.Record) bool { return r.Erased != nil && !withErased })
	for _, line := range restored(list.Records, u.owner) {
		list.Warnings = append(list.Warnings, line+", as after a restore from a backup; run: maskledger end-again")
	}
	ofTickets, err := ticketWarnings(ctx, u.owner)
	if err != nil {
		return list, err
	}
	list.Warnings = append(list.Warnings, ofTickets...)
	list.Access, err = u.Inbox(ctx)
	return list, err
}

func (a *app) list(ctx context.Context, u *user, list listing, wanted search, order string) error {
	wanted.names = u.OrganisationNames()
	list.sort(order)
	list.Records = narrow(wanted, list.Records, wanted.ofRecord)
	list.Access = narrow(wanted, list.Access, wanted.ofAccess)
	list.Deliveries = narrow(wanted, list.Deliveries, func(d client.Delivery) (client.About, []string) { return d.About, []string{d.Name} })
	found, err := warnings(ctx, u, list.Records)
	if err != nil {
		return err
	}
	list.Warnings = append(found, list.Warnings...)
	for _, warning := range list.Warnings {
		a.notef("warning: %s", warning)
	}
	return result(a, list, func() { a.printListing(list, wanted.names) })
}

// sort counts an undated record by the day that it was stored. Among equals, a provider's go by the end of access.
func (l *listing) sort(order string) {
	by := func(nameA, nameB string, sizeA, sizeB int64) int {
		switch order {
		case "name":
			return cmp.Compare(text.Fold(nameA), text.Fold(nameB))
		case "size":
			return cmp.Compare(sizeB, sizeA)
		}
		return 0
	}
	day := func(r client.Record) string {
		if r.About.Date != "" {
			return r.About.Date
		}
		return r.Published.Local().Format(time.DateOnly)
	}
	l.Records = lists.SortedBy(l.Records, day)
	slices.SortStableFunc(l.Records, func(a, b client.Record) int { return by(a.Name, b.Name, a.Size, b.Size) })
	slices.SortStableFunc(l.Access, func(a, b client.Access) int {
		return cmp.Or(by(a.Name, b.Name, a.Size, b.Size), cmp.Compare(a.About.Date, b.About.Date), a.Until.Compare(b.Until))
	})
}

// warnings says what an owner would not see from the list alone.
func warnings(ctx context.Context, u *user, records []client.Record) (found []string, err error) {
	pools, err := u.Pools(ctx)
	for _, pool := range pools {
		if pool.Warning() != "" && slices.ContainsFunc(records, func(r client.Record) bool { return r.Pool == pool.Name }) {
			found = append(found, pool.Warning())
		}
	}
	for _, record := range records {
		for _, access := range record.Access {
			if access.Warning != "" {
				found = append(found, fmt.Sprintf("the grant of %s to %s has lost a steward, and %s; grant it again, or run: maskledger agent --once", record.ID.Short(), access.Provider, access.Warning))
			}
		}
	}
	return found, err
}
