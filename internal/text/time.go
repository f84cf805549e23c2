package text

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

var (
	dayCount      = regexp.MustCompile(`^(\d{1,5})d(.*)$`)
	ambiguousDate = regexp.MustCompile(`^\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}$`)
)

// ParseDuration is time.ParseDuration with days, and without negative values.
func ParseDuration(s string) (time.Duration, error) {
	rest, days := strings.ToLower(strings.TrimSpace(s)), 0
	if match := dayCount.FindStringSubmatch(rest); match != nil {
		days, _ = strconv.Atoi(match[1])
		rest = "0s" + match[2]
	}
	d, err := time.ParseDuration(rest)
	if total := d + time.Duration(days)*24*time.Hour; err == nil && d >= 0 && total >= 0 {
		return total, nil
	}
	return 0, ledger.ErrInvalid.Errorf("%.40q is not a length of time such as 90s, 36h or 30d", s)
}

// ParseUntil reads a date, an RFC 3339 time or a duration from now. A date
// means the end of that day in now's time zone.
func ParseUntil(s string, now time.Time) (until time.Time, err error) {
	s = strings.TrimSpace(s)
	if day, err := time.Parse(time.DateOnly, s); err == nil {
		until = endOfDay(day, now.Location())
	} else if exact, err := time.Parse(time.RFC3339, strings.ToUpper(strings.Replace(s, " ", "T", 1))); err == nil {
		until = exact
	} else if d, err := ParseDuration(s); err == nil {
		until = now.Add(d)
	} else if ambiguousDate.MatchString(s) {
		return until, ledger.ErrInvalid.Errorf("%q is ambiguous, since countries order day and month differently: write year-month-day, as in 2027-01-31", s)
	} else {
		return until, ledger.ErrInvalid.Errorf("%.40q is not a date (2027-01-31), a time (2027-01-31T17:00:00Z) or a duration (36h, 30d)", s)
	}
	if !until.After(now) {
		return until, ledger.ErrInvalid.Errorf("%s is in the past", s)
	}
	return until, nil
}

// endOfDay returns the last second of a date in a time zone. Where clocks change at midnight, that has no one name on the
// clock, so it is found from a later moment. Today's zones all differ from UTC by whole quarters of an hour.
func endOfDay(day time.Time, zone *time.Location) time.Time {
	date, end := day.Format(time.DateOnly), day.Add(48*time.Hour-time.Second)
	for !sameOrEarlier(end.In(zone), date) {
		end = end.Add(-15 * time.Minute)
	}
	return end.In(zone)
}

func sameOrEarlier(moment time.Time, date string) bool {
	return moment.Year() <= 9999 && moment.Format(time.DateOnly) <= date
}
