package consent

import (
	"context"
	"crypto/ed25519"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An OwnTicket is a ticket as its owner knows it. One that has ended has only its Keys.
type OwnTicket struct {
	Keys      owned.Keys // of its own record
	Secret    Secret
	Condition wire.Condition
	Until     time.Time
	ByRule    bool
	Emergency bool
	Wait      time.Duration
}

// RecoveredName is what the holder of a recovery ticket sees its one record called.
const RecoveredName = "recovered.key"

func (t OwnTicket) countersign(order *wire.Order) {
	key := t.Keys.SigningKey()
	order.Countersignature = &wire.Countersignature{Key: owned.PublicOf(key), Signature: ed25519.Sign(key, order.CountersignedBytes(t.Keys.LedgerID))}
}

// countersignAll signs those orders that name a ticket and would need it to make a row.
func (o Owner) countersignAll(ctx context.Context, orders []wire.Order) error {
	for at := range orders {
		order := &orders[at]
		id, isTicket := wire.TicketID(order.Provider)
		if !isTicket || order.Action == wire.Issue || order.Until.IsZero() {
			continue
		}
		ticket, err := o.Ticket(ctx, id)
		if err != nil {
			return err
		}
		ticket.countersign(order)
	}
	return nil
}

// ticketKey is the owner's own work, so it rests on nobody's word.
func (o Owner) ticketKey(ctx context.Context, id ledger.ID) (ledger.PublicKey, error) {
	ticket, err := o.Ticket(ctx, id)
	if err == nil && ticket.Secret.ID != id {
		err = ledger.ErrRevoked.Errorf("ticket %s has ended", id.Short())
	}
	return ticket.Secret.Seed.Keyring(ticket.Keys.LedgerID).ProviderKey().Public(), err
}

// Issue makes a ticket usable, and grants a recovery its own record. It does only what is missing, or has no steward to spare.
func (o Owner) Issue(ctx context.Context, t OwnTicket) error {
	keys, name := []owned.Keys{t.Keys}, t.Secret.name()
	return o.Caller.Retry(ctx, untilDone, func() error {
		agreed, err := o.basis(ctx, keys, name)
		if err != nil {
			return err
		}
		v := &agreed.Value().Views[0]
		row := owned.PartyOf(&v.View, name)
		if row.Issued == nil {
			terms := &wire.Ticket{ClaimKey: owned.PublicOf(t.Secret.claimKey()), Emergency: t.Emergency, Wait: ledger.Duration(t.Wait)}
			if _, err := o.order(ctx, keys, []wire.Order{sign(v, wire.Order{Action: wire.Issue, Provider: name, Until: t.Until, Ticket: terms})}); err != nil || t.Wait == 0 {
				return err
			}
			if agreed, err = o.basis(ctx, keys, name); err != nil {
				return err
			}
		}
		if t.Wait == 0 || (row.Grant != nil && !needsSplitting(&row, o.stewardsOf(agreed).Value())) {
			return nil
		}
		action := wire.Grant
		if row.Grant != nil {
			action = wire.Renew
		}
		_, err = o.grant(ctx, action, name, wire.Standing, agreed, func(*owned.View) choice {
			return choice{until: t.Until, caption: sealed.Caption{Name: RecoveredName}, condition: &t.Condition}
		})
		return err
	})
}

// AddToTicket grants chosen records to a ticket, even those that were once taken out of it.
func (o Owner) AddToTicket(ctx context.Context, t OwnTicket, ids []ledger.ID) error {
	_, err := o.grantAll(ctx, t.Secret.name(), ids, wire.Standing, func(v *owned.View) choice {
		condition := t.Condition
		if stopped := owned.PartyOf(&v.View, t.Secret.name()).Stopped; !condition.Made.After(stopped) {
			condition.Made = stopped.Add(time.Millisecond)
		}
		return choice{until: t.Until, condition: &condition}
	})
	return err
}

// RefuseRecovery ends the request that is running. It is safe to repeat.
func (o Owner) RefuseRecovery(ctx context.Context, t OwnTicket) error {
	keys, name := []owned.Keys{t.Keys}, t.Secret.name()
	return o.Caller.Retry(ctx, untilDone, func() error {
		agreed, err := o.basis(ctx, keys, "")
		if err != nil {
			return err
		}
		v := &agreed.Value().Views[0]
		switch owned.PartyOf(&v.View, name).Recovery.Stage(time.Now()) {
		case wire.NotAsked:
			return ledger.ErrNotFound.Errorf("nobody has asked for the key with this ticket")
		case wire.Refused:
			return nil
		}
		_, err = o.order(ctx, keys, []wire.Order{sign(v, wire.Order{Action: wire.Deny, Provider: name})})
		return err
	})
}

// OpenReason returns what a member gave as the reason of a ticket's claim, or "" if that does not open.
func OpenReason(ticket owned.Keys, event wire.Event) string {
	reason, _ := sealed.Open(ticket.SealingKey(), sealed.ReasonContext(ticket.LedgerID, ticket.ID, event.Member), event.Reason, sealed.ParseText)
	return text.Clip(text.AsUTF8(reason), ledger.MaxPurpose)
}
