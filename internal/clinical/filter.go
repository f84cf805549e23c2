package clinical

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Fits reports whether a record is of one of the kinds, if any are given, and of care on or after a date, if one is. That leaves out undated records.
func (a About) Fits(kinds []string, since string) bool {
	return a.Date >= since && (len(kinds) == 0 || slices.Contains(kinds, a.Kind))
}

// CheckFilter refuses what Fits cannot take.
func CheckFilter(kinds []string, since string) error {
	for _, kind := range kinds {
		if !slices.Contains(Kinds, kind) {
			return fmt.Errorf("a kind is one of %s, and not %.20q", strings.Join(Kinds, ", "), kind)
		}
	}
	if _, err := time.Parse(time.DateOnly, since); since != "" && err != nil {
		return fmt.Errorf("the first date of care is a date such as 2026-01-31, and not %.40q", since)
	}
	return nil
}
