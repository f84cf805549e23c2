package bridge

import (
	"cmp"
	"slices"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/lists"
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
	// Reference is the sender's MSH-10, masterIdentifier or study UID.
	Reference string `json:"reference,omitempty"`
	Reason    string `json:"reason,omitempty"`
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
		entries = append(entries, Entry{id, h.Received, map[bool]string{false: "waiting", true: "refused"}[h.Refused], h.Protocol, h.Sender, h.Number, h.Reference, h.Reason})
	}
	return slices.DeleteFunc(entries, func(e Entry) bool { return bundled[e.ID] }), err
}

// refusedItems fails unless it finds them all, so that a command changes all or none.
func refusedItems(q *queue.Queue, ids []string) ([]held, error) {
	return lists.TryMap(lists.Distinct(ids), func(id string) (held, error) {
		h, err := load(q, id)
		if err == nil && !h.Refused {
			err = ledger.ErrInvalid.Errorf("item %s is not refused: it waits, and is tried again by itself", id)
		}
		return h, err
	})
}

// Retry sends refused items to the contacts that their numbers have now. A birth date must still fit.
func Retry(q *queue.Queue, ids ...string) error {
	items, err := refusedItems(q, ids)
	if err != nil {
		return err
	}
	for _, h := range items {
		if h.Number == "" {
			return ledger.ErrInvalid.Errorf("item %s must be mended and sent again by its sender: %s", h.ID, h.Reason)
		}
		if h.Reason == errCancelled.Error() {
			return ledger.ErrInvalid.Errorf("item %s cannot be retried: %s", h.ID, h.Reason)
		}
	}
	if err := requireCancellations(q, items); err != nil {
		return err
	}
	now := time.Now() // the same for all, so that a study's items make one bundle
	for _, h := range items {
		err = cmp.Or(err, q.SetStatus(h.ID, queue.Status{Retried: now, Overruled: h.Reason}))
	}
	return cmp.Or(err, q.Nudge())
}

// requireCancellations keeps a result from going out without the later word that it was wrong, which found nothing to cancel at the time.
func requireCancellations(q *queue.Queue, retried []held) error {
	all, err := q.IDs()
	included := lists.Set(lists.Map(retried, func(h held) string { return h.ID }))
	for _, id := range all {
		later, errLater := load(q, id)
		if errLater != nil || included[id] || !later.Refused || !later.Cancels() { // one that cannot be read must not hold up every retry
			continue
		}
		for _, h := range retried {
			if later.takesBack(h) {
				return ledger.ErrInvalid.Errorf("item %s was cancelled by item %s, so drop both, or retry both", h.ID, id)
			}
		}
	}
	return err
}

// Drop deletes refused items.
func Drop(q *queue.Queue, ids ...string) error {
	items, err := refusedItems(q, ids)
	if err != nil {
		return err
	}
	members := slices.Concat(lists.Map(items, func(h held) []string { return h.Members })...)
	if err = q.RemoveDurably(members...); err == nil { // before their lists go, or they would come back as studies of their own
		err = q.RemoveDurably(ids...)
	}
	return cmp.Or(err, q.Nudge())
}
