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
	"github.com/maskledger/maskledger/pkg/ledger"
)

type listing struct {
	Records  []client.Record `json:"records"`
	Access   []client.Access `json:"access"`
	Warnings []string        `json:"warnings,omitempty"`
}

func (a *app) ls() *cobra.Command {
	var all bool
	command := a.command(spec{
		use: "ls", short: "List your records, and as a provider what you may read and until when",
		examples: []string{"maskledger ls", "maskledger ls --all --json"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) (err error) {
		list := listing{Access: []client.Access{}}
		if list.Records, err = u.owner.Records(ctx); err != nil {
			return err
		}
		list.Records = slices.DeleteFunc(list.Records, func(r client.Record) bool { return r.Erased != nil && !all })
		// Patients may share one relaying identity with a provider, whose list is not theirs.
		registered, err := u.provider.Registered(ctx)
		if registered {
			list.Access, err = u.provider.Access(ctx)
		}
		if err != nil {
			return err
		}
		if list.Warnings, err = warnings(ctx, u, list.Records); err != nil {
			return err
		}
		for _, warning := range list.Warnings {
			a.notef("warning: %s", warning)
		}
		return result(a, list, func() { a.printListing(list) })
	}))
	command.Flags().BoolVarP(&all, "all", "a", false, "include erased records")
	return command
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

func (a *app) printListing(list listing) {
	if len(list.Records)+len(list.Access) == 0 {
		a.notef("This key has no records and no grants.")
	}
	if len(list.Records) > 0 {
		rows := [][]string{{"ID", "POOL", "SIZE", "STORED", "READERS", "NAME"}}
		for _, r := range list.Records {
			rows = append(rows, []string{r.ID.String(), r.Pool, size(r.Size), r.Published.Local().Format("2006-01-02"), readers(r), title(r.Info)})
		}
		a.table(rows)
	}
	if len(list.Access) > 0 {
		rows := [][]string{{"ID", "POOL", "YOUR ACCESS"}}
		for _, access := range list.Access {
			rows = append(rows, []string{access.Record.String(), access.Pool, describe(access)})
		}
		a.table(rows)
	}
}

func title(info client.Info) string {
	switch {
	case info.Erased != nil:
		return "(erased)"
	case info.Problem != "":
		return strings.TrimSpace("(unverified) " + info.Name)
	case info.Origin != nil:
		return info.Name + " (from " + info.Origin.Name() + ")"
	}
	return info.Name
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

type shown struct {
	client.Record
	Public ledger.Record `json:"public"`
}

func (a *app) show() *cobra.Command {
	return a.online(spec{
		use: "show ID", short: "Show a record, and with its key who can read it", min: 1, max: 1,
		examples: []string{"maskledger show 7c1f"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		id, err := resolve(ctx, c, args[0])
		if err != nil {
			return err
		}
		entry, err := c.Entry(ctx, id)
		if err != nil {
			return err
		}
		s := shown{client.Record{Info: client.InfoOf(entry), Access: []client.Access{}, Requests: []client.Request{}}, entry.Record}
		if a.keyFile() != "" {
			if err := a.addPrivate(ctx, &s.Record); err != nil {
				return err
			}
		}
		return result(a, s, func() { a.printRecord(s) })
	})
}

func (a *app) addPrivate(ctx context.Context, record *client.Record) error {
	u, err := a.user(ctx)
	if err != nil {
		return err
	}
	own, err := u.owner.Record(ctx, record.ID)
	if ledger.CodeOf(err) == ledger.ErrForbidden {
		own = *record
		own.Info, err = u.provider.Info(ctx, record.ID)
	}
	if err == nil {
		*record = own
	} else if exitCode(err) != exitNoAccess {
		return err
	}
	return nil
}

func (a *app) printRecord(s shown) {
	rows := [][]string{{"id", s.ID.String()}}
	add := func(label, value string, known bool) {
		if known {
			rows = append(rows, []string{label, value})
		}
	}
	add("name", s.Name, s.Name != "")
	add("type", s.Type, s.Type != "")
	if s.Origin != nil {
		add("origin", s.Origin.Name()+" (verified)", true)
	}
	add("unverified", s.Problem, s.Problem != "")
	add("size", fmt.Sprintf("%d bytes", s.Size), true)
	add("pool", s.Pool, true)
	add("stored", when(s.Published), true)
	add("block", cmp.Or(map[uint64]string{0: "not linked yet"}[s.Block], fmt.Sprint(s.Block)), true)
	add("ciphertext", s.Public.CiphertextDigest.String()+map[bool]string{true: " (on the chain)"}[s.Inline], true)
	if s.Erased != nil {
		add("erased", when(s.Erased.Erased)+", transaction "+s.Erased.Transaction, true)
	}
	for _, access := range s.Access {
		add("access", access.Provider+": "+describe(access), true)
	}
	for _, request := range s.Requests {
		add("request", request.Provider+": "+purposeOf(request), true)
	}
	a.table(rows)
}
