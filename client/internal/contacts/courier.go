package contacts

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A sender takes along the advance orders of each rule that a delivery fits. It cannot open their shares.

// A patient's orders are bounded, so that none can make a delivery too large to commit.
const (
	maxRules      = 16
	maxOrderBytes = 16 << 10
)

// knownRules are what a sender has read of a mailbox's advance orders.
type knownRules struct {
	Running []filedAdvance
	Letters int        // that they came from
	Last    ledger.Hex // the signature of the last
}

// spotsToCheck are the last letter, the next one, and each rule's own record.
func (k *knownRules) spotsToCheck(m mailbox) []owned.Keys {
	rules := lists.Map(k.Running, func(a filedAdvance) owned.Keys { return owned.Keys{ID: a.Condition.Record} })
	return append([]owned.Keys{m.advances().At(max(0, k.Letters-1)), m.advances().At(k.Letters)}, rules...)
}

// updateRules takes a majority's word on spotsToCheck. The chaincode would skip the order of a rule
// that has ended, but only after its endorsers had seen the note that is sealed to the grantee.
func (d *Desk) updateRules(ctx context.Context, b *book, spots []post.Spot) error {
	k, m := &b.Rules, d.mailboxOf(&b.Patient)
	isRestored := k.Letters > 0 && !bytes.Equal(spots[0].Signature, k.Last)
	if isRestored {
		d.dropRules(k, func(int) bool { return true })
		k.Letters = 0
	}
	if isRestored || !spots[1].IsFree() {
		found, read, err := readAdvances(ctx, d.Office, d.Caller.Majority(), m, b.Patient.Reply.Key, k.Letters)
		if err != nil || len(read) == 0 {
			return err
		}
		k.Running, k.Letters, k.Last = latestOfEach(append(k.Running, found...)), k.Letters+len(read), read[len(read)-1].Signature
		if spots, err = d.Look(ctx, d.Caller.Majority(), k.spotsToCheck(m)...); err != nil {
			return err
		}
	}
	d.dropRules(k, func(at int) bool {
		return !k.Running[at].Condition.IsMetBy(spots[2+at].Outcome) || time.Now().After(k.Running[at].Until)
	})
	d.dropRules(k, func(at int) bool { return at < len(k.Running)-maxRules })
	return nil
}

func (d *Desk) dropRules(k *knownRules, isOver func(at int) bool) {
	var running []filedAdvance
	for at, rule := range k.Running {
		if isOver(at) {
			d.ordersNote(rule).Delete()
		} else {
			running = append(running, rule)
		}
	}
	k.Running = running
}

func (d *Desk) ordersNote(rule filedAdvance) notebook.Note[[]byte] {
	return notebook.Open[[]byte](d.Notes, d.root.Seed[:], "orders/"+rule.Condition.Record.String())
}

// linesOf returns a rule's orders, or none if its letter has been erased or harmed.
func (s *sender) linesOf(ctx context.Context, rule filedAdvance) ([][]byte, error) {
	if lines, known := s.orders[rule.Digest]; known {
		return lines, nil
	}
	content := s.ordersNote(rule).LoadBytes()
	if sha256.Sum256(content) != rule.Digest {
		p := &s.book.Patient
		spots, err := s.Look(ctx, s.Caller.Majority(), s.mailboxOf(p).advances().At(rule.Counter))
		if err != nil {
			return nil, err
		}
		contents, err := s.signedContents(ctx, p.Reply.Key, spots, func(letter post.Received) bool { return letter.Record.Size <= advanceAhead*maxOrderBytes })
		if err != nil {
			return nil, err
		}
		content = contents[0]
		s.ordersNote(rule).SaveBytes(content)
	}
	s.orders[rule.Digest] = bytes.SplitN(content, []byte("\n"), advanceAhead+1)
	return s.orders[rule.Digest], nil
}

// worth is how well an address suits a record: by how many orders it would use, and else by how few it would waste.
func (k *knownRules) worth(id ledger.ID, about clinical.About) (worth int) {
	for _, rule := range k.Running {
		switch {
		case !slices.Contains(rule.Addresses, id):
		case rule.Fits(about):
			worth += maxRules
		default:
			worth--
		}
	}
	return worth
}

// attach gives parcels their orders, and returns as many of them as one transaction can take.
func (s *sender) attach(ctx context.Context, parcels []*parcel) ([]*parcel, error) {
	count, size := 0, 0
	for at, p := range parcels {
		orders, err := s.ordersFor(ctx, p.packed)
		if err != nil {
			return nil, err
		}
		if count, size = count+len(orders), size+len(wire.Encode(orders)); at > 0 && (count > wire.MaxAdvances || size > storing.OrderRoom) {
			return parcels[:at], nil
		}
		p.packed.Attach(orders)
	}
	return parcels, nil
}

func (s *sender) ordersFor(ctx context.Context, packed *storing.Packed) (orders []wire.Order, _ error) {
	note := packed.Note()
	for _, rule := range s.book.Rules.Running {
		at := slices.Index(rule.Addresses, packed.Record().ID)
		if at < 0 || !rule.Fits(note.About()) {
			continue
		}
		lines, err := s.linesOf(ctx, rule)
		if err != nil {
			return nil, err
		}
		var order wire.Order
		if at >= len(lines) || len(lines[at]) > maxOrderBytes || json.Unmarshal(lines[at], &order) != nil {
			continue
		}
		if order.Note, err = note.SealFor(s.root.LedgerID, &order); err == nil { // the delivery stands without an order that is unsound
			orders = append(orders, order)
		}
	}
	return orders, nil
}
