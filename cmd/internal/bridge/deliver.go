package bridge

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A record's name has its part's key and digest. So the desk's own log says what is a repeat, and what a correction replaces, and the bridge need not.

var extensions = map[string]string{hl7Type: ".hl7", tarType: ".tar", "application/pdf": ".pdf", "text/plain": ".txt", "text/xml": ".xml", "application/xml": ".xml", fhirType: ".json"}

func nameOf(part queue.Part) string {
	prefix := "record"
	if part.Action == queue.Preliminary {
		prefix = string(queue.Preliminary)
	}
	mediaType, _, _ := strings.Cut(part.Type, ";")
	return prefix + "-" + part.Key + "-" + part.Digest + extensions[mediaType]
}

// A round is one turn at a patient's items.
type round struct {
	*courier
	desk    *client.Desk
	contact client.Contact
	sent    []client.Delivery // to that contact
	earlier []client.Delivery // to those that the number had before
}

// deliver returns an error if some items must wait.
func (c *courier) deliver(ctx context.Context, items []held) error {
	items, err := c.bundleStudies(items)
	if err != nil || len(items) == 0 {
		return err
	}
	first := items[0]
	if other := slices.IndexFunc(items, func(h held) bool { return h.deskName() != first.deskName() }); other >= 0 {
		items = items[:other] // the next round takes the rest, in their order
	}
	r := &round{courier: c}
	if r.desk, r.contact, err = c.desks.connected(ctx, first.deskName(), first.Number); err == nil {
		c.outage.until.Store(0)
		err = r.readLog(ctx)
	}
	if err != nil {
		return c.settle(first, err)
	}
	for len(items) > 0 && err == nil {
		count := max(1, r.plainRun(items))
		if err = r.send(ctx, items[:count]); err == nil {
			items = items[count:]
		}
	}
	if errors.Is(err, client.ErrStockEmpty) {
		r.cancelAhead(ctx, items)
	}
	return err
}

func (h held) deskName() string {
	if !h.Retried.IsZero() {
		return ""
	}
	return h.Desk
}

func (h held) cancels() bool { return len(h.Parts) == 1 && h.Parts[0].Action == queue.Cancel }

func (r *round) readLog(ctx context.Context) error {
	all, err := r.desk.Deliveries(ctx, r.contact.Number)
	r.sent = slices.DeleteFunc(slices.Clone(all), func(d client.Delivery) bool { return d.Earlier })
	r.earlier = slices.DeleteFunc(all, func(d client.Delivery) bool { return !d.Earlier })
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

func versionsOf(deliveries []client.Delivery, key string) []client.Delivery {
	return slices.DeleteFunc(slices.Clone(deliveries), func(d client.Delivery) bool { return !strings.Contains(d.Name, "-"+key+"-") })
}

// plainRun counts the first items that can go together, since none has to do with any other record.
func (r *round) plainRun(items []held) int {
	const most = 256
	keys := map[string]bool{}
	for at, h := range items {
		if at == most || len(h.Parts) != 1 || len(h.Members) > 0 || r.check(h) != nil {
			return at
		}
		part := h.Parts[0]
		if part.Action == queue.Cancel || part.Parent != "" || keys[part.Key] || len(versionsOf(r.sent, part.Key)) > 0 {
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
			r.sent = append(r.sent, client.Delivery{ID: stored.ID, Name: files[at].Name})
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
	err := r.check(h)
	for at := 0; at < len(h.Parts) && err == nil; at++ {
		err = r.apply(ctx, h, h.Parts[at])
	}
	if err == nil && len(h.Members) > 0 { // before their list goes, or they would come back as a study of their own
		err = r.queue.RemoveDurably(h.Members...)
	}
	if err == nil && h.cancels() { // if it came back, it would retract a later result of the same order
		err = r.queue.RemoveDurably(h.ID)
	}
	return r.settle(h, err)
}

func (r *round) apply(ctx context.Context, h held, part queue.Part) error {
	own := versionsOf(r.sent, part.Key)
	switch {
	case part.Action == queue.Cancel:
		return r.cancel(ctx, append(own, versionsOf(r.earlier, part.Key)...))
	case slices.ContainsFunc(own, func(d client.Delivery) bool { return strings.Contains(d.Name, "-"+part.Digest) }):
		return nil // a repeat, which must not bring back what was replaced or retracted
	case len(own) > 0 && (part.Action == queue.Unique || part.Parent != "" && part.Type != hl7Type):
		return unprocessable("another document was delivered under its masterIdentifier")
	}
	var replaces ledger.ID
	for _, old := range append(versionsOf(r.sent, cmp.Or(part.Parent, part.Key)), own...) {
		if !old.Retracted && (part.Action == queue.Replace || strings.HasPrefix(old.Name, string(queue.Preliminary))) {
			replaces = old.ID
		}
	}
	file, stored := r.fileOf(h, part), client.Stored{}
	err := r.desk.Deliver(ctx, r.contact.Number, []client.File{file}, r.options(replaces), func(_ int, s client.Stored) { stored = s })
	if err = cmp.Or(err, stored.Err); err != nil {
		return err
	}
	if replaces != (ledger.ID{}) {
		return r.readLog(ctx)
	}
	r.sent = append(r.sent, client.Delivery{ID: stored.ID, Name: file.Name})
	return nil
}

func (r *round) cancel(ctx context.Context, versions []client.Delivery) error {
	if len(versions) == 0 {
		return unprocessable("it cancels nothing that was delivered to this patient")
	}
	for _, version := range versions {
		if err := r.desk.Retract(ctx, r.contact.Number, version.ID); err != nil {
			return err
		}
	}
	return r.readLog(ctx)
}

// cancelAhead lets a cancellation pass what waits for addresses, since it needs none, unless that is a version of the same result.
func (r *round) cancelAhead(ctx context.Context, items []held) {
	behind := map[string]bool{}
	for _, h := range items {
		if h.cancels() && !behind[h.Parts[0].Key] {
			_ = r.sendOne(ctx, h) // which notes its failure
		}
		for _, part := range h.Parts {
			behind[part.Key], behind[part.Parent] = true, true
		}
	}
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
