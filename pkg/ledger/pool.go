package ledger

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/pkg/crypto"
)

// A Pool is a set of shards with its own frequency of revocation.
type Pool struct {
	PoolSettings
	Epoch Epoch        `json:"epoch"` // number 0 until the first rotation
	Next  *Preparation `json:"next,omitempty"`

	// Revision grows whenever a preparation begins, is abandoned or is committed.
	Revision uint64 `json:"revision"`
	// Attempt and PriorAttempt are the preparations that made this epoch and the one before.
	Attempt      uint64 `json:"attempt"`
	PriorAttempt uint64 `json:"prior_attempt"`
	// Abandoned counts each organisation's unfinished preparations in this epoch.
	Abandoned map[string]int `json:"abandoned,omitempty"`
	TunedBy   string         `json:"tuned_by"`
	// Loosened is set while the period is longer than it once was, or has been removed.
	Loosened *Loosening `json:"loosened,omitempty"`
}

// A Loosening is an admin's change by which a pool's grants last longer.
type Loosening struct {
	By     string    `json:"by"`
	Time   time.Time `json:"time"`
	Period Duration  `json:"period"` // the shortest that the pool has had
}

// Warning says how the pool's period was loosened, or is empty. It holds an admin's name: escape it.
func (p *Pool) Warning() string {
	if p.Loosened == nil {
		return ""
	}
	change := fmt.Sprintf("lengthened the period of pool %q from %v to %v", p.Name, p.Loosened.Period, p.Schedule.Period)
	if p.Schedule.Period == 0 {
		change = fmt.Sprintf("removed the period of pool %q, which was %v", p.Name, p.Loosened.Period)
	}
	return fmt.Sprintf("on %s, %s %s, so its grants last longer", p.Loosened.Time.Format(time.DateOnly), p.Loosened.By, change)
}

// PoolSettings are what an admin chooses. Only the Schedule can change later.
type PoolSettings struct {
	Name     string   `json:"name"`
	Shards   int      `json:"shards"`
	MinWidth int64    `json:"min_width"`
	Schedule Schedule `json:"schedule"`
}

// A Schedule says when rotations are due and allowed. It never decides whether
// a grant is valid: only the epoch does.
type Schedule struct {
	Period Duration `json:"period"`  // between epochs; 0 for on demand
	MinGap Duration `json:"min_gap"` // the shortest gap between epochs
	Turn   Duration `json:"turn"`    // how long only the organisation in turn may prepare
	Stall  Duration `json:"stall"`   // how long a preparation may show no progress
}

// A Preparation is an announced attempt at the next epoch.
type Preparation struct {
	Attempt  uint64 `json:"attempt"` // the pool's revision when it began
	Anchors  Hex    `json:"anchors"`
	Keeper   string `json:"keeper"`
	Prepared bool   `json:"prepared"` // every shard and live key has its successor
}

// Due returns when the next epoch should start, or the zero time for a pool that rotates on demand.
func (p *Pool) Due() time.Time {
	if p.Schedule.Period == 0 || p.Epoch.Number == 0 {
		return time.Time{}
	}
	return p.Epoch.Started.Add(time.Duration(p.Schedule.Period))
}

// Overdue returns how long ago the next epoch was due, or 0.
func (p *Pool) Overdue(now time.Time) time.Duration {
	if p.Due().IsZero() {
		return 0
	}
	return max(0, now.Sub(p.Due()))
}

// Earliest returns the first moment at which the next epoch may start.
func (p *Pool) Earliest() time.Time { return p.Epoch.Started.Add(time.Duration(p.Schedule.MinGap)) }

// Prepared reports whether the next epoch needs only its commit.
func (p *Pool) Prepared() bool { return p.Next != nil && p.Next.Prepared }

// Keepers lists the common names of each organisation's keepers, by MSP ID.
type Keepers map[string][]string

// Has reports whether name, in the form MSP/common name, is a keeper.
func (k Keepers) Has(name string) bool {
	organisation, commonName, _ := strings.Cut(name, "/")
	return slices.Contains(k[organisation], commonName)
}

// Turns lists the organisations in the order in which they should prepare the
// pool's next epoch: by MSP ID, starting after the one that prepared this epoch.
func (k Keepers) Turns(p *Pool) []string {
	last, _, _ := strings.Cut(p.Epoch.PreparedBy, "/")
	var after, before []string
	for organisation := range k {
		if organisation > last {
			after = append(after, organisation)
		} else {
			before = append(before, organisation)
		}
	}
	slices.Sort(after)
	slices.Sort(before)
	return append(after, before...)
}

var poolName = regexp.MustCompile(`^[a-z0-9][a-z0-9-]*$`)

// CheckPoolName refuses a name that no pool can have.
func CheckPoolName(name string) error {
	if len(name) > MaxPoolName || !poolName.MatchString(name) {
		return ErrInvalid.Errorf("a pool's name is 1 to %d lower-case letters, digits and hyphens, not %.40q", MaxPoolName, name)
	}
	return nil
}

// Check refuses settings that are out of range.
func (s PoolSettings) Check() error {
	if s.Shards < 1 || s.Shards > MaxShards {
		return ErrLimit.Errorf("a pool has 1 to %d shards, not %d", MaxShards, s.Shards)
	}
	if s.MinWidth < crypto.MinWidth || s.MinWidth > MaxMinWidth {
		return ErrLimit.Errorf("a pool's minimum width is %d to %d bytes, not %d", crypto.MinWidth, MaxMinWidth, s.MinWidth)
	}
	const second, day = Duration(time.Second), Duration(24 * time.Hour)
	switch t := s.Schedule; {
	case t.Period != 0 && (t.Period < second || t.Period > 3660*day):
		return ErrLimit.Errorf("a period is 0 (on demand) or one second to ten years, not %v", t.Period)
	case t.MinGap < 0 || t.MinGap > 30*day:
		return ErrLimit.Errorf("the shortest gap is 0 to 30 days, not %v", t.MinGap)
	case t.Period != 0 && t.MinGap > t.Period:
		return ErrInvalid.Errorf("the shortest gap (%v) is longer than the period (%v)", t.MinGap, t.Period)
	case t.Turn < 0 || t.Turn > day:
		return ErrLimit.Errorf("a turn lasts from 0 to one day, not %v", t.Turn)
	case t.Stall < second || t.Stall > day:
		return ErrLimit.Errorf("a preparation may stall from one second to one day, not %v", t.Stall)
	}
	return CheckPoolName(s.Name)
}

// A Duration is a time.Duration that JSON shows as text, such as "24h0m0s".
type Duration time.Duration

func (d Duration) String() string { return time.Duration(d).String() }

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = Duration(parsed)
	return err
}
