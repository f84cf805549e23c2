package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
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
	id    ledger.ID
	name  string
	owned bool
	sure  bool // that it is still live, or wanted though erased
}

// Choose takes IDs, their first digits, records' names or the ends of them, and folders, which stand for all records in them.
// With no names it takes every record, with the Folder ".". A name that is unknown or ambiguous gives a *NameError.
func (u *User) Choose(ctx context.Context, names []string, scope Scope) (selection Selection, err error) {
	known := sync.OnceValues(func() ([]named, error) { return u.names(ctx, scope) })
	if len(names) == 0 {
		all, err := known()
		if err == nil {
			all, err = u.stillLive(ctx, all)
		}
		if err != nil || len(all) == 0 {
			return nil, cmp.Or(err, ledger.ErrNotFound.Errorf("this key has no records"))
		}
		return lists.Map(all, func(n named) Chosen { return Chosen{n.id, "."} }), nil
	}
	seen := map[ledger.ID]bool{}
	for _, name := range names {
		found, err := u.match(ctx, name, known)
		if errors.As(err, new(*NameError)) && scope == AlsoGranted { // a restore can bring a grant back, and leave no new mark
			if _, err := u.Inbox(ctx); err != nil {
				return nil, err
			}
			found, err = u.match(ctx, name, func() ([]named, error) { return u.names(ctx, scope) })
		}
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

// names returns all that the index has, in no order. Some may have been erased or revoked since.
func (u *User) names(ctx context.Context, scope Scope) (all []named, err error) {
	catalogue, from := u.Owner.catalogue, u.Owner.c.caller.OnePeer()
	if err := catalogue.CountAll(ctx, from); err != nil {
		return nil, err
	}
	entries, err := catalogue.Named(ctx, from, nil)
	if err != nil {
		return nil, err
	}
	var erasing map[ledger.ID]erasure
	if scope == AlsoErasing {
		erasing = u.Owner.erasures.Load()
	}
	all = make([]named, 0, len(entries))
	for _, entry := range entries {
		if note, unfinished := erasing[entry.ID]; unfinished {
			all = append(all, named{id: entry.ID, name: note.Name, owned: true, sure: true})
		} else {
			all = append(all, named{id: entry.ID, name: entry.Name, owned: true})
		}
	}
	if scope != AlsoGranted {
		return all, nil
	}
	if registered, err := u.Provider.Registered(ctx); !registered {
		return all, err
	}
	granted, err := u.Provider.inbox.Named(ctx)
	for _, entry := range granted {
		all = append(all, named{id: entry.ID, name: entry.Name})
	}
	return all, err
}

// stillLive returns those of the records that can be read now, each once: the user's own by age, and then the granted ones.
func (u *User) stillLive(ctx context.Context, candidates []named) (live []named, err error) {
	var own, granted []ledger.ID
	byID := map[ledger.ID]named{}
	for _, n := range candidates {
		if _, repeated := byID[n.id]; repeated {
			continue
		}
		byID[n.id] = n
		if n.owned {
			own = append(own, n.id)
		} else {
			granted = append(granted, n.id)
		}
	}
	from := u.Owner.c.caller.OnePeer()
	entries, err := u.Owner.catalogue.Refresh(ctx, from, own)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(entries, func(a, b *index.Entry) int {
		return cmp.Or(a.Published.Compare(b.Published), cmp.Compare(a.Name, b.Name))
	})
	for _, entry := range entries {
		if byID[entry.ID].sure {
			live = append(live, byID[entry.ID])
		} else if !entry.Erased {
			live = append(live, named{id: entry.ID, name: entry.Name})
		}
	}
	for page := range slices.Chunk(granted, wire.MaxClaim) {
		for at, g := range u.Provider.consent.Granted(ctx, from, page) {
			if ledger.CodeOf(g.Err) == ledger.ErrUnavailable {
				return nil, g.Err
			}
			if g.Err == nil {
				live = append(live, byID[page[at]])
			}
		}
	}
	return live, nil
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
	// Only the records whose names could fit are asked about.
	wanted := wantedBy(name)
	asFolder, asEnd := wanted+"/", "/"+wanted
	all, err = u.stillLive(ctx, slices.DeleteFunc(slices.Clone(all), func(n named) bool {
		stored := text.Compose(n.name)
		return stored != wanted && !strings.HasPrefix(stored, asFolder) && !strings.HasSuffix(stored, asEnd)
	}))
	if err != nil {
		return nil, err
	}
	whole, inFolder := matchNames(all, name)
	if errID == nil && !slices.ContainsFunc(whole, func(n named) bool { return n.id == id }) {
		whole = append(whole, named{id: id, name: "(its ID starts so)"})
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

func wantedBy(name string) string {
	return strings.TrimRight(strings.TrimPrefix(text.Compose(text.AsUTF8(name)), "./"), "/")
}

// matchNames returns the records that have this name, and those in a folder of this name. If there are none, the end of a name will do.
func matchNames(all []named, name string) (whole []named, inFolder Selection) {
	wanted := wantedBy(name)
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
