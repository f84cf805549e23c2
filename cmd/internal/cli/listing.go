package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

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

func (a *app) printListing(list listing, names map[string]string) {
	if len(list.Records)+len(list.Access)+len(list.Deliveries)+len(list.Questions) == 0 {
		a.notef("There are no such records or grants for this key.")
	}
	if len(list.Records) > 0 {
		rows := [][]string{{"ID", "POOL", "SIZE", "STORED", "READERS", "FROM", "DATE", "KIND", "TITLE", "NAME"}}
		for _, r := range list.Records {
			row := []string{r.ID.String(), r.Pool, size(r.Size), r.Published.Local().Format(time.DateOnly), readers(r), remarkOn(r.Retracted, r.ReplacedBy, r.Apart) + source(r.Info, names)}
			rows = append(rows, append(append(row, aboutCells(r.About, r.Name)...), text.Clip(r.Name, nameWidth)))
		}
		a.table(withoutEmptyColumns(rows))
	}
	if len(list.Access) > 0 {
		rows := [][]string{{"ID", "POOL", "FROM", "DATE", "KIND", "TITLE", "NAME", "TYPE", "SIZE", "LABEL", "YOUR PURPOSE", "AS", "YOUR ACCESS"}}
		for _, access := range list.Access {
			row := append([]string{access.Record.String(), access.Pool, remarkOn(access.Retracted, access.ReplacedBy, "") + cmp.Or(senderOf(access.Sender, names), "-")}, aboutCells(access.About, access.Name)...)
			for _, cell := range []string{access.Name, access.Type, map[bool]string{true: size(access.Size)}[access.Name != ""], access.Label, access.Purpose} {
				row = append(row, cmp.Or(text.Clip(cell, nameWidth), "-"))
			}
			rows = append(rows, append(row, access.Provider, describe(access)))
		}
		a.table(withoutEmptyColumns(rows))
	}
	a.printChart(list)
}

// remarkOn stands before a record's sender, where no text of theirs can be.
func remarkOn(retracted bool, replacedBy ledger.ID, apart string) string {
	switch {
	case retracted:
		return "(sent in error) "
	case apart == "late":
		return "(after the contact ended) "
	case apart != "":
		return "(not from your contact) "
	case replacedBy != ledger.ID{}:
		return "(replaced by " + replacedBy.Short() + ") "
	}
	return ""
}

func describe(access client.Access) string {
	words, granted, dated := string(access.State), access.State == client.Granted, !access.Until.IsZero()
	if access.Ending != "" {
		words = map[string]string{"rule": "revoked, with its rule", "released": "given up", "left": "ended, since the provider was removed"}[access.Ending]
	}
	if granted && access.Rule != (ledger.ID{}) {
		words += " by rule " + access.Rule.Short()
	}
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
	if access.Request != "" {
		words += fmt.Sprintf("; a further request is %s: %s", access.Request, text.Clip(access.RequestPurpose, nameWidth))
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

// withoutEmptyColumns keeps a table narrow. A cell with nothing to say is "-".
func withoutEmptyColumns(rows [][]string) [][]string {
	return lists.FilledColumns(rows, func(cell string) bool { return cell != "-" })
}
