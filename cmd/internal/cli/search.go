package cli

import (
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

// A search is which records a person wants.
type search struct {
	kinds []string
	since string
	words []string
	names map[string]string // of organisations
}

func (s *search) addFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&s.kinds, "kind", nil, "only records of these `KINDS`: lab, imaging, report, summary or other")
	flags.StringVar(&s.since, "since", "", "only records of care on or after this `DATE`, which leaves out undated ones")
}

func (s *search) check() error {
	if err := clinical.CheckFilter(s.kinds, s.since); err != nil {
		return usageError{err}
	}
	return nil
}

func (s search) ofRecord(r client.Record) (client.About, []string) {
	return r.About, []string{r.Name, r.Type, r.Pool, source(r.Info, s.names)}
}

func (s search) ofAccess(a client.Access) (client.About, []string) {
	return a.About, []string{a.Name, a.Type, a.Pool, a.Purpose, a.Label, senderOf(a.Sender, s.names)}
}

// narrow returns the items that fit, and first those that have each word whole: "4711" before "14711".
func narrow[T any](s search, items []T, describe func(T) (client.About, []string)) []T {
	if len(s.words)+len(s.kinds) == 0 && s.since == "" {
		return items
	}
	words := lists.Map(s.words, func(word string) string { return text.Fold(text.AsUTF8(word)) })
	whole := lists.Map(words, func(word string) *regexp.Regexp {
		return regexp.MustCompile(`(^|[^\pL\pN])` + regexp.QuoteMeta(word) + `($|[^\pL\pN])`)
	})
	best, others := []T{}, []T{}
	for _, item := range items {
		about, fields := describe(item)
		all := text.Fold(strings.Join(append(fields, about.Title, about.Kind, about.Date), "\n"))
		switch {
		case !about.Fits(s.kinds, s.since):
		case slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(all, word) }):
		case slices.ContainsFunc(whole, func(word *regexp.Regexp) bool { return !word.MatchString(all) }):
			others = append(others, item)
		default:
			best = append(best, item)
		}
	}
	return append(best, others...)
}
