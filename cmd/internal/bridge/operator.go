package bridge

import (
	"cmp"
	"slices"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Entry is an item in the queue, as an operator sees it.
type Entry struct {
	ID       string    `json:"id"`
	Received time.Time `json:"received"`
	State    string    `json:"state"` // waiting or refused
	Protocol string    `json:"protocol"`
	Sender   string    `json:"sender"`
	Patient  string    `json:"patient,omitempty"`
	Reason   string    `json:"reason,omitempty"`
}

// List returns the oldest first. A study that has been bundled is one entry.
func List(q *queue.Queue) ([]Entry, error) {
	ids, err := q.IDs()
	entries, bundled := []Entry{}, map[string]bool{}
	for _, id := range ids {
		h, err := load(q, id)
		if ledger.CodeOf(err) == ledger.ErrNotFound { // it has just been delivered
			continue
		} else if err != nil {
			return nil, err
		}
		for _, member := range h.Members {
			bundled[member] = true
		}
		entries = append(entries, Entry{id, h.Received, map[bool]string{false: "waiting", true: "refused"}[h.Refused], h.Protocol, h.Sender, h.Number, h.Reason})
	}
	return slices.DeleteFunc(entries, func(e Entry) bool { return bundled[e.ID] }), err
}

func refusedItem(q *queue.Queue, id string) (held, error) {
	h, err := load(q, id)
	if err == nil && !h.Refused {
		err = ledger.ErrInvalid.Errorf("item %s is not refused: it waits, and is tried again by itself", id)
	}
	return h, err
}

// Retry sends a refused item to the contact that its number has now. A birth date must still fit.
func Retry(q *queue.Queue, id string) error {
	h, err := refusedItem(q, id)
	if err != nil {
		return err
	}
	if h.Number == "" {
		return ledger.ErrInvalid.Errorf("item %s must be mended and sent again by its sender: %s", id, h.Reason)
	}
	return cmp.Or(q.SetStatus(id, queue.Status{Retried: time.Now()}), q.Nudge())
}

// Drop deletes a refused item.
func Drop(q *queue.Queue, id string) error {
	h, err := refusedItem(q, id)
	if err != nil {
		return err
	}
	if err := q.RemoveDurably(h.Members...); err != nil {
		return err
	}
	return cmp.Or(q.RemoveDurably(id), q.Nudge())
}
