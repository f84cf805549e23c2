package bridge

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
)

var (
	errNothingToCancel = unprocessable("no result with just its orders, or document with its number, was delivered to this patient")
	errCancelled       = unprocessable("its sender has since cancelled it, so drop it")
)

// takesBack is true if a cancellation is of an earlier item.
func (h held) takesBack(earlier held) bool {
	cancellation := h.Parts[0]
	return earlier.ID < h.ID && earlier.Number == h.Number && slices.ContainsFunc(earlier.Parts, func(part queue.Part) bool {
		isLater := version{written: part.Written}.isAfter(cancellation)
		return part.Action != queue.Cancel && part.Key == cancellation.Key && mayBeOneScope(part.Scope, cancellation.Scope) && !isLater
	})
}

// cancel needs no contact that lives: what went to the wrong person must be taken back all the more once theirs has ended.
func (c *courier) cancel(ctx context.Context, h held) error {
	err := c.retract(ctx, h)
	if err == nil {
		err = c.cancelRefused(h)
	}
	if err == nil { // if it came back, it could retract a later result of the same order
		err = c.queue.RemoveDurably(h.ID)
	}
	return c.settle(h, err)
}

// cancelRefused marks the versions that were never delivered, which an operator would otherwise retry unwarned.
func (c *courier) cancelRefused(h held) error {
	for _, id := range c.refusedFor(h.Number) {
		if refused, err := load(c.queue, id); err != nil || !h.takesBack(refused) { // it may have been dropped
			continue
		}
		if err := c.queue.SetStatus(id, queue.Status{Refused: true, Reason: errCancelled.Error()}); err != nil {
			return err
		}
	}
	return nil
}

func (c *courier) retract(ctx context.Context, h held) error {
	part := h.Parts[0]
	desks, err := c.desks.knowing(ctx, h.Number)
	if err != nil {
		return err
	}
	var found, spared int
	for _, desk := range desks {
		deliveries, err := desk.Deliveries(ctx, h.Number)
		if err != nil {
			return err
		}
		versions := historyOf(deliveries...).of(part.Key, part.Scope)
		found += len(versions)
		for _, v := range versions.standing() {
			if v.isAfter(part) && !h.overrules(errOutdated) {
				spared++
			} else if err := desk.Retract(ctx, h.Number, v.ID); err != nil {
				return err
			}
		}
	}
	switch {
	case found == 0:
		return errNothingToCancel
	case spared > 0:
		return errOutdated
	}
	return nil
}

// cancelAhead lets a cancellation pass what waits for addresses, since it needs none. It stays for any version of its result that waits.
func (c *courier) cancelAhead(ctx context.Context, items []held) {
	behind := map[string]bool{}
	for _, h := range items {
		switch {
		case !h.Cancels():
		case behind[h.Parts[0].Key]:
			_ = c.retract(ctx, h) // its own turn notes a failure
		default:
			_ = c.cancel(ctx, h) // which notes its failure
		}
		for _, part := range h.Parts {
			behind[part.Key], behind[part.Parent] = true, true
		}
	}
}
