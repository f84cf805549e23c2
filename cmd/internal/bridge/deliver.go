package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A round is one turn at a patient's items.
type round struct {
	*courier
	desk    *client.Desk
	contact client.Contact
	sent    history // to that contact
}

// deliver returns an error if some items must wait. It may leave later items to the next round.
func (c *courier) deliver(ctx context.Context, items []held) error {
	items, err := c.bundleStudies(items)
	if err != nil || len(items) == 0 {
		return err
	}
	first := items[0]
	if first.Cancels() {
		return c.cancel(ctx, first)
	}
	r := &round{courier: c}
	if r.desk, r.contact, err = c.desks.connected(ctx, first.deskName(), first.Number); err == nil {
		c.outage.until.Store(0)
		err = r.readLog(ctx)
	}
	if err != nil {
		return c.settle(first, err)
	}
	for len(items) > 0 && err == nil && !items[0].Cancels() && items[0].deskName() == first.deskName() {
		count := max(1, r.plainRun(items))
		if err = r.send(ctx, items[:count]); err == nil {
			items = items[count:]
		}
	}
	if errors.Is(err, client.ErrStockEmpty) {
		c.cancelAhead(ctx, items)
	}
	return err
}

func (h held) deskName() string {
	if !h.Retried.IsZero() {
		return ""
	}
	return h.Desk
}

func (r *round) readLog(ctx context.Context) error {
	all, err := r.desk.Deliveries(ctx, r.contact.Number)
	r.sent = historyOf(all...).where(func(v version) bool { return !v.Earlier })
	return err
}

// check requires the contact that an item was accepted for. If that is not known, the contact must be older than the item by more than a clock can be wrong.
func (r *round) check(h held) error {
	const skew = 5 * time.Minute
	isSame := h.Since.Equal(r.contact.Since)
	switch {
	case !h.Retried.IsZero():
		isSame = !r.contact.Since.After(h.Retried.Add(skew))
	case h.Since.IsZero():
		isSame = r.contact.Since.Before(h.Received.Add(-skew)) || (r.contact.Generation == 0 && r.contact.Since.Before(h.Received))
	}
	if !isSame {
		return errOtherContact
	}
	if !isBornOn(r.contact, h.Born) {
		return errBirthDate
	}
	return nil
}

// plainRun counts the first items that can go together, since none has to do with any other record.
func (r *round) plainRun(items []held) int {
	const most = 256
	keys := lists.Set(lists.Map(r.sent, func(v version) string { return v.key }))
	for at, h := range items {
		if at == most || len(h.Parts) != 1 || len(h.Members) > 0 || h.deskName() != items[0].deskName() || r.check(h) != nil {
			return at
		}
		part := h.Parts[0]
		if part.Action == queue.Cancel || part.Parent != "" || keys[part.Key] {
			return at
		}
		keys[part.Key] = true
	}
	return len(items)
}

func (r *round) send(ctx context.Context, items []held) (first error) {
	if len(items) == 1 {
		return r.sendOne(ctx, items[0])
	}
	files := lists.Map(items, func(h held) client.File { return r.fileOf(h, h.Parts[0]) })
	err := r.desk.Deliver(ctx, r.contact.Number, files, r.options(ledger.ID{}), func(at int, stored client.Stored) {
		if stored.Err == nil {
			r.sent = append(r.sent, historyOf(client.Delivery{ID: stored.ID, Name: files[at].Name})...)
		}
		first = cmp.Or(first, r.settle(items[at], stored.Err))
	})
	if err != nil {
		return cmp.Or(r.settle(items[0], err), err)
	}
	return first
}

func (r *round) options(replaces ledger.ID) client.DeliverOptions {
	return client.DeliverOptions{Pool: r.Pool, Replaces: replaces, Born: r.contact.Born, Since: r.contact.Since}
}

func (r *round) sendOne(ctx context.Context, h held) error {
	err := cmp.Or(r.check(h), r.checkParts(h))
	for at := 0; at < len(h.Parts) && err == nil; at++ {
		err = r.apply(ctx, h, h.Parts[at])
	}
	if err == nil && len(h.Members) > 0 { // before their list goes, or they would come back as a study of their own
		err = r.queue.RemoveDurably(h.Members...)
	}
	return r.settle(h, err)
}

// checkParts comes before any is delivered, so that an item is refused whole.
func (r *round) checkParts(h held) error {
	for at, part := range h.Parts {
		switch refused := r.sent.objection(part); {
		case refused == nil || h.overrules(refused):
		case len(h.Parts) > 1:
			return refused.with(fmt.Sprintf("document %d of %d", at+1, len(h.Parts)))
		default:
			return refused
		}
	}
	return nil
}

func (r *round) apply(ctx context.Context, h held, part queue.Part) error {
	if r.sent.repeatedBy(part) && !r.sent.hasRetractedStudy(part) {
		return nil
	}
	replaces := r.sent.replacedBy(part).ID
	file, stored := r.fileOf(h, part), client.Stored{}
	err := r.desk.Deliver(ctx, r.contact.Number, []client.File{file}, r.options(replaces), func(_ int, s client.Stored) { stored = s })
	if err = cmp.Or(err, stored.Err); err != nil {
		return err
	}
	if replaces != (ledger.ID{}) {
		return r.readLog(ctx)
	}
	r.sent = append(r.sent, historyOf(client.Delivery{ID: stored.ID, Name: file.Name})...)
	return nil
}

func (r *round) fileOf(h held, part queue.Part) client.File {
	file := client.File{Name: nameOf(part), Type: part.Type, Size: part.Size, About: part.About}
	file.Open = func() (io.ReadCloser, error) {
		if len(h.Members) > 0 {
			return r.archiveOf(h.Members)
		}
		return r.queue.Read(h.ID, part.Span)
	}
	return file
}
