package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

type listing struct {
	Records  []client.Record `json:"records"`
	Access   []client.Access `json:"access"`
	Warnings []string        `json:"warnings,omitempty"`
}

func (a *app) ls() *cobra.Command {
	var all bool
	var order string
	var wanted search
	command := a.command(spec{
		use: "ls [TEXT...]", max: -1,
		long:     "It lists only those whose title, kind, date, sender, name, type, pool, purpose or label\nhas each TEXT, in any case. Those that have it as a whole word come first.",
		short:    "List your records, and as a provider what you may read and until when",
		examples: []string{"maskledger ls", `maskledger ls "Claim 4711"`, "maskledger ls --kind lab --since 2026-01-01", "maskledger ls study/ --sort size", "maskledger ls --all --json"},
	}, a.asUser(func(ctx context.Context, u *user, words []string) (err error) {
		if !slices.Contains([]string{"date", "name", "size"}, order) {
			return usagef("--sort is date, name or size, not %.20q", order)
		}
		if err := wanted.check(); err != nil {
			return err
		}
		var list listing
		if list.Records, err = u.owner.Records(ctx); err != nil {
			return err
		}
		list.Records = slices.DeleteFunc(list.Records, func(r client.Record) bool { return r.Erased != nil && !all })
		if list.Access, err = u.Inbox(ctx); err != nil {
			return err
		}
		back := restored(list.Records)
		wanted.words, wanted.names = words, u.OrganisationNames()
		list.sort(order)
		list.Records = narrow(wanted, list.Records, wanted.ofRecord)
		list.Access = narrow(wanted, list.Access, wanted.ofAccess)
		if list.Warnings, err = warnings(ctx, u, list.Records); err != nil {
			return err
		}
		for _, line := range back {
			list.Warnings = append(list.Warnings, line+", as after a restore from a backup; run: maskledger end-again")
		}
		for _, warning := range list.Warnings {
			a.notef("warning: %s", warning)
		}
		return result(a, list, func() { a.printListing(list, wanted.names) })
	}))
	command.Flags().BoolVarP(&all, "all", "a", false, "include erased records")
	command.Flags().StringVar(&order, "sort", "date", "the `ORDER`: date of care, name, or size with the largest first")
	wanted.addFlags(command.Flags())
	return command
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

// nameWidth is the most characters of a name in a table. "show" and --json have all of it.
const nameWidth = 60

// source has a column of its own, which no name can imitate.
func source(info client.Info, names map[string]string) string {
	switch {
	case info.Erased != nil:
		return "(erased)"
	case info.Problem != "":
		return "(unverified)"
	case info.Origin != nil:
		return senderOf(info.Origin.Name(), names)
	}
	return "you"
}

// senderOf puts an organisation's name for people before the name of one of its certificates.
func senderOf(name string, names map[string]string) string {
	if organisation, _, _ := strings.Cut(name, "/"); names[organisation] != "" {
		return names[organisation] + " (" + text.Clip(name, nameWidth) + ")"
	}
	return text.Clip(name, nameWidth)
}

// aboutCells leaves out a title that only repeats the name.
func aboutCells(about client.About, name string) []string {
	if about == clinical.Named(name) {
		about.Title = ""
	}
	return []string{cmp.Or(about.Date, "-"), cmp.Or(about.Kind, "-"), cmp.Or(text.Clip(about.Title, nameWidth), "-")}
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

func (a *app) printListing(list listing, names map[string]string) {
	if len(list.Records)+len(list.Access) == 0 {
		a.notef("There are no such records or grants for this key.")
	}
	if len(list.Records) > 0 {
		rows := [][]string{{"ID", "POOL", "SIZE", "STORED", "READERS", "FROM", "DATE", "KIND", "TITLE", "NAME"}}
		for _, r := range list.Records {
			row := []string{r.ID.String(), r.Pool, size(r.Size), r.Published.Local().Format(time.DateOnly), readers(r), source(r.Info, names)}
			rows = append(rows, append(append(row, aboutCells(r.About, r.Name)...), text.Clip(r.Name, nameWidth)))
		}
		a.table(rows)
	}
	if len(list.Access) > 0 {
		rows := [][]string{{"ID", "POOL", "FROM", "DATE", "KIND", "TITLE", "NAME", "TYPE", "SIZE", "LABEL", "YOUR PURPOSE", "YOUR ACCESS"}}
		for _, access := range list.Access {
			row := append([]string{access.Record.String(), access.Pool, cmp.Or(senderOf(access.Sender, names), "-")}, aboutCells(access.About, access.Name)...)
			for _, cell := range []string{access.Name, access.Type, map[bool]string{true: size(access.Size)}[access.Name != ""], access.Label, access.Purpose} {
				row = append(row, cmp.Or(text.Clip(cell, nameWidth), "-"))
			}
			rows = append(rows, append(row, describe(access)))
		}
		a.table(rows)
	}
}

func describe(access client.Access) string {
	words, granted, dated := string(access.State), access.State == client.Granted, !access.Until.IsZero()
	switch {
	case access.Kind == client.Standing && dated && granted:
		words += " until " + when(access.Until)
	case granted:
		words += " until the pool next rotates"
		if !access.Lapses.IsZero() {
			words += ", due " + when(access.Lapses)
		}
	}
	switch {
	case access.Kind == client.Direct && dated && time.Now().Before(access.Until):
		words += "; only the owner's agent renews it, until " + when(access.Until)
	case access.Kind == client.Standing && !access.Claimed.IsZero():
		words += "; key last claimed " + when(access.Claimed)
	}
	if granted {
		words += map[client.Kind]string{
			client.Standing: " (standing: each read claims the key, and the history lists it)",
			client.Direct:   " (direct: the key is handed over)",
		}[access.Kind]
	}
	if access.Warning != "" {
		words += "; " + access.Warning
	}
	return words
}

// readers counts a record's live grants, by kind.
func readers(record client.Record) string {
	live := map[client.Kind]int{}
	for _, access := range record.Access {
		if access.State == client.Granted {
			live[access.Kind]++
		}
	}
	var kinds []string
	for _, kind := range slices.Sorted(maps.Keys(live)) {
		kinds = append(kinds, fmt.Sprint(live[kind], " ", kind))
	}
	return cmp.Or(strings.Join(kinds, ", "), "0")
}
