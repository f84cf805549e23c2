package conformance

import (
	"errors"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

var quickRecovery = client.TicketTerms{Kind: client.RecoveryTicket, Wait: ledger.Duration(5 * time.Second)}

func (k *ticketed) ask(ticket client.IssuedTicket, again bool) *client.RecoveryRequest {
	return must.Get(must.Get(k.Client(testnet.Insurer).Holder(ticket.Secret)).AskRecovery(k.Context(), again)).Request
}

func (k *ticketed) recoverAfter(wait time.Duration, ticket client.IssuedTicket) crypto.Seed {
	time.Sleep(wait + 2*time.Second)
	document := must.Get(k.Holding(testnet.Insurer, ticket).Open(k.Context(), ticket.ID))
	return must.Get(keyfile.Parse(string(must.Get(document.Bytes(k.Context()))), nil))
}

func TestARecoveryWaitsAndCanBeRefused(t *testing.T) {
	test := func(t *testing.T, n *testnet.Net) {
		ctx, k := t.Context(), newTicketed(n)
		ticket := n.Ticket(k.owner, quickRecovery)
		grant := k.grantTo(ticket, ticket.ID)
		claim := func() client.Call { return k.claim(testnet.Insurer, ticket, grant, nil) }
		refuse(n, "a claim with no request", testnet.Insurer, claim(), ledger.ErrNotGranted)
		n.Refused(k.owner.RefuseRecovery(ctx, ticket.ID.String()), ledger.ErrNotFound)
		asking := n.Capture(testnet.Insurer, "AskRecovery", func(c *client.Client) { _, _ = must.Get(c.Holder(ticket.Secret)).AskRecovery(ctx, false) })
		submit(n, testnet.Insurer, asking)
		request := k.ask(ticket, false)
		if seen := k.seen(ticket).Request; seen.Member != n.Client(testnet.Insurer).Identity().Name() || !seen.Opens.Equal(request.Opens) {
			t.Fatalf("%+v", seen)
		}

		// The refusal comes after the wait, and beats a claim that was endorsed before it.
		time.Sleep(time.Until(request.Opens))
		held := n.Hold(testnet.Insurer, claim())
		must.Do(errors.Join(k.owner.RefuseRecovery(ctx, ticket.ID.String()), k.owner.RefuseRecovery(ctx, ticket.ID.String())))
		n.Refused(held.Submit(), ledger.ErrConflict)
		refuse(n, "a claim after the refusal", testnet.Insurer, claim(), ledger.ErrRevoked)
		if _, err := n.Config(testnet.Insurer).Ledger.Submit(ctx, asking); err == nil || k.ask(ticket, false).Stage != wire.Refused {
			t.Fatal("a request that was replayed, or not meant, has undone the refusal")
		}

		if again := k.ask(ticket, true); k.recoverAfter(time.Until(again.Opens), ticket) != k.seed || len(k.seen(ticket).Uses) != 1 {
			t.Fatal("it gives another key, or unseen")
		}
		if ending := must.Get(k.owner.EndRule(ctx, ticket.ID.String(), nil)); !ending.KeyClaimed {
			t.Fatal("its end hides that the key was claimed")
		}
		n.AuditPasses()
	}
	t.Run("in-process", func(t *testing.T) { testnet.OnFakeClock(t, test) })
	t.Run("fabric", func(t *testing.T) { test(t, testnet.Real(t)) })
}

func TestNoOrganisationShortensAWait(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, k := t.Context(), newTicketed(n)
		ticket := n.Ticket(k.owner, asRecovery)
		grant := k.grantTo(ticket, ticket.ID)
		for _, steward := range k.stewards { // since the days would pass slowly
			steward.Stop()
		}
		as := func(skew time.Duration, call client.Call) error {
			config := n.Config(testnet.Insurer)
			testnet.Gateway(config).Skew = skew
			return testnet.Second(config.Ledger.Submit(ctx, call))
		}
		claim := func(skew time.Duration) error { return as(skew, k.claim(testnet.Insurer, ticket, grant, nil)) }
		start := func(from time.Duration) client.Call {
			return testnet.Call("StartWait", encode(wire.WaitStart{Pass: testnet.Decode[wire.TicketPass](passOf(ticket)), From: time.Now().Add(from)}))
		}

		// It holds the request back for the whole wait, so that the owner sees nothing.
		held := n.Hold(testnet.Insurer, n.Capture(testnet.Insurer, "AskRecovery", func(c *client.Client) { _, _ = must.Get(c.Holder(ticket.Secret)).AskRecovery(ctx, false) }))
		n.Refused(as(0, start(time.Second)), ledger.ErrExists)
		time.Sleep(8 * day)
		must.Do(held.Submit())
		n.Refused(claim(0), ledger.ErrNotGranted)
		n.Refused(as(-10*time.Minute, start(-10*time.Minute)), ledger.ErrInvalid)
		n.Refused(as(0, start(-time.Second)), ledger.ErrStale)
		if request := k.seen(ticket).Request; request.Stage != wire.Waiting || request.Opens.Before(time.Now().Add(7*day-time.Second)) {
			t.Fatalf("the owner is told %+v", request)
		}

		must.Do(as(0, start(time.Second)))
		time.Sleep(7*day - time.Minute)
		n.Refused(claim(14*time.Minute), ledger.ErrNotGranted)
		time.Sleep(2 * time.Minute)
		must.Do(claim(0))
		time.Sleep(wire.RecoveryWindow)
		n.Refused(claim(-14*time.Minute), ledger.ErrNotGranted)
		if request := k.ask(ticket, false); request.Stage != wire.Waiting {
			t.Fatalf("after the window, a request should wait afresh: %+v", request)
		}
	})
}

func TestAStewardKeepsTheWaitByItsOwnPeer(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, k := t.Context(), newTicketed(n)
		ticket := n.Ticket(k.owner, quickRecovery)
		time.Sleep(time.Until(k.ask(ticket, false).Opens))
		for _, steward := range k.stewards {
			steward.Stop()
		}
		call := k.claim(testnet.Insurer, ticket, k.grantTo(ticket, ticket.ID), nil)
		submit(n, testnet.Insurer, call)
		id := wire.ClaimID(k.ledgerID(), n.Client(testnet.Insurer).Identity().Name(), testnet.Decode[wire.TicketClaim](call.Private).Key)
		share := func() []byte { return testnet.Decode[wire.Task](n.Query("GetTask", id)).Records[0].Share }
		before := share()
		if must.Do(k.owner.RefuseRecovery(ctx, ticket.ID.String())); before == nil || share() != nil {
			t.Fatal("a steward should answer until the refusal, and not after it")
		}
	})
}

func TestAHolderWithOneOrganisationOpensNothingUnseen(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		k := newTicketed(n)
		th := newThief(n, crypto.Seed{})
		ticket := n.Ticket(k.owner, asRecovery)
		grant := k.grantTo(ticket, ticket.ID)
		th.seed, th.record, th.order, th.encoded = secretOf(ticket), grant.Entry.Record, *grant.Order, grant.Key
		th.ciphertext, th.shards = n.Ciphertext(th.record), n.Shards(th.record.Pool)
		n.Eventually("the insurer's peer to have the shares", func() bool { th.copyPeer(); return len(th.partials(ledger.Hash{}, k.stewards...)) == 3 })
		if alone := th.partials(ledger.Hash{}, k.stewards[2]); len(alone) != 1 || th.opens(th.combiner(), alone) {
			t.Errorf("it has %d answers, or the key file", len(alone))
		}
		if !th.opens(th.combiner(), th.partials(ledger.Hash{}, k.stewards[1:]...)) {
			t.Error("the stated limit is that two stewards' keys need no wait")
		}
	})
}

func TestARecoveryThatARestoreBringsBackCanBeRefused(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, k := t.Context(), newTicketed(n)
		ticket := n.Ticket(k.owner, asRecovery)
		backup := n.Sim.State()
		must.Get(k.owner.EndRule(ctx, ticket.ID.String(), nil))
		n.Sim.Restore(backup)
		k.ask(ticket, false)
		must.Do(k.owner.RefuseRecovery(ctx, ticket.ID.String()))
		if seen := must.Get(k.owner.Tickets(ctx))[0]; !seen.Restored || seen.Request.Stage != wire.Refused || len(k.owner.Watchlist().Passes) != 1 {
			t.Fatalf("%+v", seen)
		}
	})
}
