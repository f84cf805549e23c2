package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A chosen record comes with the folder by which it was named, if it was.
type chosen struct {
	id     ledger.ID
	folder string
}

// A selection is the records that some arguments name. It is single if they were one ID or one name.
type selection struct {
	records []chosen
	single  bool
}

func (s selection) ids() []ledger.ID {
	return lists.Map(s.records, func(c chosen) ledger.ID { return c.id })
}

type named struct {
	id   ledger.ID
	name string
}

// names lists the live records that the user owns, and with granted also those that it may read.
func (u *user) names(ctx context.Context, granted bool) (all []named, err error) {
	records, err := u.owner.Records(ctx)
	for _, record := range records {
		if record.Erased == nil {
			all = append(all, named{record.ID, record.Name})
		}
	}
	if !granted || err != nil {
		return all, err
	}
	own := map[ledger.ID]bool{}
	for _, n := range all {
		own[n.id] = true
	}
	inbox, err := u.inbox(ctx)
	for _, access := range inbox {
		if access.State == client.Granted && !u.granted[access.Record] && !own[access.Record] {
			all, u.granted[access.Record] = append(all, named{access.Record, access.Name}), true
		}
	}
	return all, err
}

// inbox is empty unless this key is the provider's: patients may share one relaying identity with it.
func (u *user) inbox(ctx context.Context) ([]client.Access, error) {
	if registered, err := u.provider.Registered(ctx); !registered {
		return []client.Access{}, err
	}
	return u.provider.Access(ctx)
}

// choose takes IDs, their first digits, names and folders. With no arguments it takes all live records.
func (u *user) choose(ctx context.Context, args []string, granted bool) (s selection, err error) {
	names, seen := sync.OnceValues(func() ([]named, error) { return u.names(ctx, granted) }), map[ledger.ID]bool{}
	if len(args) == 0 {
		all, err := names()
		if err != nil || len(all) == 0 {
			return s, cmp.Or(err, ledger.ErrNotFound.Errorf("this key has no records"))
		}
		s.records = lists.Map(all, func(n named) chosen { return chosen{n.id, "."} })
	}
	for _, arg := range args {
		found, err := u.match(ctx, arg, names)
		if err != nil {
			return s, err
		}
		s.records = append(s.records, found...)
	}
	s.records = slices.DeleteFunc(s.records, func(c chosen) (repeated bool) {
		repeated, seen[c.id] = seen[c.id], true
		return repeated
	})
	s.single = len(args) == 1 && s.records[0].folder == ""
	return s, nil
}

// Nobody names a file with so many hexadecimal digits and nothing else.
const surelyAnID = 12

func (u *user) match(ctx context.Context, arg string, names func() ([]named, error)) (found []chosen, err error) {
	id, errID := resolve(ctx, u.Client, arg)
	if errID == nil && len(strings.TrimSpace(arg)) >= surelyAnID {
		return []chosen{{id: id}}, nil
	}
	all, err := names()
	if err != nil {
		return nil, err
	}
	folder := strings.TrimRight(strings.TrimPrefix(text.AsUTF8(arg), "./"), "/")
	var whole, ends []named
	for _, n := range all {
		switch {
		case folder == "":
		case strings.HasPrefix(n.name, folder+"/"):
			found = append(found, chosen{n.id, folder})
		case strings.HasSuffix(arg, "/"):
		case n.name == folder:
			whole = append(whole, n)
		case strings.HasSuffix(n.name, "/"+folder):
			ends = append(ends, n)
		}
	}
	if len(whole)+len(found) == 0 {
		whole = ends
	}
	if errID == nil && !slices.ContainsFunc(whole, func(n named) bool { return n.id == id }) {
		whole = append(whole, named{id, "(its ID starts so)"})
	}
	switch choices := len(whole) + min(1, len(found)); {
	case choices > 1:
		return nil, ambiguous(arg, whole, len(found))
	case len(whole) == 1:
		return []chosen{{id: whole[0].id}}, nil
	case choices == 1:
		return found, nil
	case !idPrefix.MatchString(strings.TrimSpace(arg)):
		return nil, usagef("%.80q is neither a record's ID, nor the name or folder of one that \"maskledger ls\" lists", arg)
	}
	return nil, errID
}

func ambiguous(arg string, records []named, inFolder int) error {
	const shown = 10
	choices := lists.Map(records[:min(shown, len(records))], func(n named) string { return n.id.Short() + " " + text.Clip(n.name, nameWidth) })
	if len(records) > shown {
		choices = append(choices, fmt.Sprint(len(records)-shown, " more"))
	}
	if inFolder > 0 {
		choices = append(choices, fmt.Sprintf("the folder %s/, with %s", arg, count(inFolder, "record")))
	}
	return usagef("%.80q is ambiguous. It could be: %s", arg, strings.Join(choices, "; "))
}

// onRecord adapts a command whose argument is one record.
func (a *app) onRecord(run func(ctx context.Context, u *user, id ledger.ID) error) func(context.Context, []string) error {
	return a.onRecords(func(ctx context.Context, u *user, s selection) error {
		if !s.single {
			return usagef("this command takes one record, and not a folder")
		}
		return run(ctx, u, s.records[0].id)
	})
}

// onRecords adapts one whose arguments are an owner's records.
func (a *app) onRecords(run func(ctx context.Context, u *user, s selection) error) func(context.Context, []string) error {
	return a.asUser(func(ctx context.Context, u *user, args []string) error {
		s, err := u.choose(ctx, args, false)
		if err != nil {
			return err
		}
		return run(ctx, u, s)
	})
}

// An item is one record's result, and how to say it in words.
type item[T any] struct {
	value T
	say   func()
}

// report prints a list, or for a single record its result alone.
func report[T any](a *app, single bool, items []item[T]) error {
	if single && len(items) == 0 {
		return nil
	} else if single {
		return result(a, items[0].value, items[0].say)
	}
	return result(a, append([]T{}, lists.Map(items, func(i item[T]) T { return i.value })...), func() {
		for _, i := range items {
			i.say()
		}
	})
}

// each goes on past a record that fails, and names it. An item with no words is no result.
func each[T any](ctx context.Context, a *app, s selection, do func(at int, id ledger.ID) (item[T], error)) error {
	var items []item[T]
	var first error
	failed := 0
	for at, record := range s.records {
		if ctx.Err() != nil {
			first, failed = cmp.Or(first, ctx.Err()), failed+1
			continue
		}
		done, err := do(at, record.id)
		if done.say != nil {
			items = append(items, done)
		}
		if err != nil {
			if first, failed = cmp.Or(first, err), failed+1; !s.single {
				a.notef("%s: %v", record.id.Short(), err)
			}
		}
	}
	if failed > 0 && !s.single {
		first = fmt.Errorf("%d of %s failed: %w", failed, count(len(s.records), "record"), first)
	}
	return cmp.Or(first, report(a, s.single, items))
}
