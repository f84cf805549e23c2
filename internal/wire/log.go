package wire

import (
	"fmt"
	"time"
)

// Limits on an organisation's log of its own claims.
const (
	DefaultLogDays = 90
	MaxLogDays     = 3660
	MaxLogPage     = 32
)

// A Logged is one claim in its organisation's log.
type Logged struct {
	Time        time.Time `json:"time"`
	Transaction string    `json:"transaction"`
	Member      string    `json:"member"`
	Records     []Claimed `json:"records"`
}

// Place is where it stands in the log, which is in the order of time.
func (l Logged) Place() string { return fmt.Sprintf("%020d/%s", l.Time.UnixMilli(), l.Transaction) }

// A LogPeriod is how long an organisation keeps its log.
type LogPeriod struct {
	Days    int  `json:"days"`
	Overdue bool `json:"overdue"` // older claims wait for TrimLog
}
