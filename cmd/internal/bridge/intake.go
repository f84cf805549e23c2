package bridge

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/text"
)

const (
	// ledgerPatience is how long a sender waits for a contact to be checked. After that its message is queued unchecked.
	ledgerPatience = 5 * time.Second
	// maxRefused bounds the refused messages that are kept. Those that were acknowledged are always kept.
	maxRefused   = 10_000
	maxReference = 200
)

// outage is until when the ledger is taken to be down, so that not every message waits for it.
type outage struct{ until atomic.Int64 }

// take returns nil once a message is durable. Its work writes the body, and says what that is or why it is refused.
// Senders drop what is refused, so that is kept too, for an operator.
func (b *Bridge) take(ctx context.Context, protocol, sender string, work func(body io.Writer) (queue.Item, *refusal, error)) error {
	var refused *refusal
	var status queue.Status
	item, err := b.queue.Add(func(body io.Writer) (item queue.Item, _ queue.Status, err error) {
		if item, refused, err = work(body); err != nil {
			return item, status, err
		}
		if item.Protocol, item.Sender = protocol, sender; refused == nil {
			refused = b.bind(ctx, &item)
		} else {
			item.Patient = queue.Patient{} // nothing may deliver it
		}
		item.Reference = text.Clip(text.AsUTF8(cmp.Or(item.Reference, item.Study)), maxReference)
		if refused != nil {
			status = queue.Status{Refused: true, Reason: refused.Error()}
		}
		if refused != nil && b.courier.refusals() >= maxRefused {
			return item, status, refused
		}
		return item, status, nil
	})
	if err == nil {
		b.courier.add(item, status)
	}
	switch known := new(refusal); {
	case refused != nil:
		return refused
	case err != nil && !errors.As(err, &known):
		return errNotKept
	}
	return err
}

// takeWhole is take for a message that is in memory.
func (b *Bridge) takeWhole(ctx context.Context, protocol, sender string, body []byte, item queue.Item, refused *refusal) error {
	defer b.courier.tide.note()
	return b.take(ctx, protocol, sender, func(w io.Writer) (queue.Item, *refusal, error) {
		_, err := w.Write(body)
		return item, refused, err
	})
}

// bind notes which contact an item's patient has now. If the ledger cannot say, the courier judges that later.
func (b *Bridge) bind(ctx context.Context, item *queue.Item) *refusal {
	if time.Now().UnixNano() < b.outage.until.Load() {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, ledgerPatience)
	defer cancel()
	contact, err := b.desks.lately(ctx, item.Number, item.Born)
	switch {
	case err != nil && refusalOf(err).passing():
		b.outage.until.Store(time.Now().Add(ledgerPatience).UnixNano())
		return nil
	case err != nil && item.Cancels(): // it may be for a contact that has ended
		if desks, errDesks := b.desks.knowing(ctx, item.Number); errDesks != nil || len(desks) > 0 {
			return nil
		}
		return refusalOf(err)
	case err != nil:
		return refusalOf(err)
	case !isBornOn(contact, item.Born) && !item.Cancels(): // which may be for the one that the number had before
		return errBirthDate
	}
	item.Number, item.Desk, item.Since = contact.Number, contact.Provider, contact.Since
	return nil
}

// digestOf names a sender's texts in a record's name, and gives none of them away.
func digestOf(parts ...string) string {
	var m codec.Message
	for _, part := range parts {
		m = m.String(part)
	}
	sum := sha256.Sum256(m)
	return hex.EncodeToString(sum[:digestSize/2])
}

const digestSize = 16

// birthDateOf takes HL7's and DICOM's, which may lack the day or the month, or have a time.
func birthDateOf(given string) string {
	digits := strings.NewReplacer(".", "", "-", "").Replace(strings.TrimSpace(given))
	switch {
	case strings.Trim(digits, "0") == "":
		return ""
	case len(digits) >= len("19610615"):
		return digits[:4] + "-" + digits[4:6] + "-" + digits[6:8]
	case len(digits) == len("196106"):
		return digits[:4] + "-" + digits[4:]
	}
	return digits
}
