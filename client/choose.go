package client

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Chosen is a record, with the folder by which it was named, if it was.
type Chosen struct {
	ID     ledger.ID
	Folder string // as GrantOptions takes it
}

// A Selection is the records that some names stand for.
type Selection []Chosen

// IDs returns the records' IDs.
func (s Selection) IDs() []ledger.ID { return lists.Map(s, func(c Chosen) ledger.ID { return c.ID }) }

// A Scope says which records names can stand for, besides the user's own live ones.
type Scope int

// The scopes.
const (
	OwnRecords  Scope = iota
	AlsoGranted       // those that the user may read as a provider
	AlsoErasing       // those whose erasure was interrupted
)

// A NameError says that a name stands for no record, or could stand for several.
type NameError struct{ message string }

func (e *NameError) Error() string { return e.message }

type named struct {
	id   ledger.ID
	name string
}

// Choose takes IDs, their first digits, records' names or the ends of them, and folders, which stand for all records in them.
// With no names it takes every record, with the Folder ".". A name that is unknown or ambiguous gives a *NameError.
func (u *User) Choose(ctx context.Context, names []string, scope Scope) (selection Selection, err error) {
	known := sync.OnceValues(func() ([]named, error) { return u.names(ctx, scope) })
	if len(names) == 0 {
		all, err := known()
		if err != nil || len(all) == 0 {
			return nil, cmp.Or(err, ledger.ErrNotFound.Errorf("this key has no records"))
		}
		return lists.Map(all, func(n named) Chosen { return Chosen{n.id, "."} }), nil
	}
	seen := map[ledger.ID]bool{}
	for _, name := range names {
		found, err := u.match(ctx, name, known)
		if err != nil {
			return nil, err
		}
		for _, record := range found {
			if !seen[record.ID] {
				seen[record.ID], selection = true, append(selection, record)
			}
		}
	}
	return selection, nil
}

func (u *User) names(ctx context.Context, scope Scope) (all []named, err error) {
	records, err := u.Owner.Records(ctx)
	if err != nil {
		return nil, err
	}
	var erasing map[ledger.ID]erasure
	if scope == AlsoErasing {
		erasing = u.Owner.erasures.Load()
	}
	seen := map[ledger.ID]bool{}
	for _, record := range records {
		seen[record.ID] = true
		if record.Erased == nil {
			all = append(all, named{record.ID, record.Name})
		} else if note, unfinished := erasing[record.ID]; unfinished {
			all = append(all, named{record.ID, note.Name})
		}
	}
	if scope != AlsoGranted {
		return all, nil
	}
	inbox, err := u.Inbox(ctx)
	for _, access := range inbox {
		if access.State == Granted && !seen[access.Record] {
			seen[access.Record], all = true, append(all, named{access.Record, access.Name})
		}
	}
	return all, err
}

var idPrefix = regexp.MustCompile(`^\s*[0-9a-fA-F]{1,64}\s*$`)

// Nobody names a file with so many hexadecimal digits and nothing else.
const surelyAnID = 12

func (u *User) match(ctx context.Context, name string, known func() ([]named, error)) (Selection, error) {
	var id ledger.ID
	var errID error = &NameError{fmt.Sprintf("%.80q is neither a record's ID, nor the name or folder of one of this key's records", name)}
	if idPrefix.MatchString(name) {
		id, errID = u.Owner.c.Resolve(ctx, name)
	}
	if errID == nil && len(strings.TrimSpace(name)) >= surelyAnID {
		return Selection{{ID: id}}, nil
	}
	all, err := known()
	if err != nil {
		return nil, err
	}
	whole, inFolder := matchNames(all, name)
	if errID == nil && !slices.ContainsFunc(whole, func(n named) bool { return n.id == id }) {
		whole = append(whole, named{id, "(its ID starts so)"})
	}
	switch choices := len(whole) + min(1, len(inFolder)); {
	case choices > 1:
		return nil, ambiguous(name, whole, len(inFolder))
	case len(whole) == 1:
		return Selection{{ID: whole[0].id}}, nil
	case choices == 1:
		return inFolder, nil
	}
	return nil, errID
}

// matchNames returns the records that have this name, and those in a folder of this name. If there are none, the end of a name will do.
func matchNames(all []named, name string) (whole []named, inFolder Selection) {
	wanted := strings.TrimRight(strings.TrimPrefix(text.Compose(text.AsUTF8(name)), "./"), "/")
	if wanted == "" {
		return nil, nil
	}
	var ends []named
	for _, n := range all {
		switch stored := text.Compose(n.name); {
		case strings.HasPrefix(stored, wanted+"/"):
			inFolder = append(inFolder, Chosen{n.id, wanted})
		case strings.HasSuffix(name, "/"):
		case stored == wanted:
			whole = append(whole, n)
		case strings.HasSuffix(stored, "/"+wanted):
			ends = append(ends, n)
		}
	}
	if len(whole)+len(inFolder) == 0 {
		return ends, nil
	}
	return whole, inFolder
}

func ambiguous(name string, records []named, inFolder int) error {
	const shown, width = 10, 60
	choices := lists.Map(records[:min(shown, len(records))], func(n named) string { return n.id.Short() + " " + text.Clip(n.name, width) })
	if len(records) > shown {
		choices = append(choices, fmt.Sprint(len(records)-shown, " more"))
	}
	if inFolder > 0 {
		choices = append(choices, fmt.Sprintf("the folder %s/, which holds %d", name, inFolder))
	}
	return &NameError{fmt.Sprintf("%.80q is ambiguous. It could be: %s", name, strings.Join(choices, "; "))}
}
