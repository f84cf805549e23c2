package conformance

import (
	"crypto/ed25519"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

var (
	asLink     = client.TicketTerms{Kind: client.LinkTicket}
	asCard     = client.TicketTerms{Kind: client.EmergencyTicket}
	asRecovery = client.TicketTerms{Kind: client.RecoveryTicket}
)

// A ticketed is an owner with two records, on a ledger with stewards.
type ticketed struct {
	*testnet.Net
	seed     crypto.Seed
	owner    *client.Owner
	stewards []*testnet.Steward
	pool     string
	ids      []ledger.ID
}

func newTicketed(n *testnet.Net) *ticketed {
	k := &ticketed{Net: n, seed: crypto.NewSeed(), stewards: n.Stewards(), pool: n.Pool(4, ledger.Schedule{})}
	k.owner = n.Client(testnet.Hospital).Owner(k.seed)
	k.ids = n.PutMany(k.owner, k.pool, 2)
	return k
}

func (k *ticketed) seen(ticket client.IssuedTicket) client.Ticket {
	all := must.Get(k.Client(testnet.Lab).Owner(k.seed).Tickets(k.Context()))
	return all[slices.IndexFunc(all, func(t client.Ticket) bool { return t.ID == ticket.ID })]
}

func (k *ticketed) ledgerID() ledger.Hash {
	return must.Get(k.Client(testnet.Lab).LedgerID(k.Context()))
}

// secretOf follows docs/spec.md.
func secretOf(ticket client.IssuedTicket) crypto.Seed {
	return crypto.Seed(must.Get(text.Token{Prefix: "MASKLEDGER-TICKET-1", Size: 64}.Decode(ticket.Secret)))
}

func claimKeyOf(ticket client.IssuedTicket) ed25519.PrivateKey {
	return secretOf(ticket).Keyring(ledger.Hash{}).SigningKey(0)
}

func passOf(ticket client.IssuedTicket) []byte {
	pass := wire.TicketPass{Ticket: ticket.ID}
	pass.Signature = ed25519.Sign(claimKeyOf(ticket), pass.SignedBytes())
	return encode(pass)
}

func (k *ticketed) grantTo(ticket client.IssuedTicket, id ledger.ID) wire.Held {
	return testnet.Decode[[]wire.Held](must.Get(k.Config(testnet.Insurer).Ledger.Evaluate(k.Context(), testnet.Call("GetTicketGrants", passOf(ticket), `["`+id.String()+`"]`))))[0]
}

// claim is what a holder who has left the SDK aside can sign now.
func (k *ticketed) claim(profile string, ticket client.IssuedTicket, grant wire.Held, reason []byte) client.Call {
	claim := wire.TicketClaim{Ticket: ticket.ID, Time: time.Now().UTC().Truncate(time.Millisecond), Reason: reason, KeyRequest: wire.KeyRequest{
		Pool: grant.Entry.Record.Pool, Epoch: must.Get(k.Client(profile).Pool(k.Context(), grant.Entry.Record.Pool)).Epoch.Number,
		Key:     crypto.NewSeed().Keyring(ledger.Hash{}).ProviderKey().Public(),
		Records: []wire.Claimed{{Record: grant.Order.Record, Provider: grant.Order.Provider, Sequence: grant.Order.Sequence}},
	}}
	claim.Signature = ed25519.Sign(claimKeyOf(ticket), claim.SignedBytes(k.ledgerID(), k.Client(profile).Identity().Name()))
	return testnet.Call("ClaimTicket", encode(claim))
}

func TestALinkOpensItsRecordsUntilItIsEnded(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, k := t.Context(), newTicketed(n)
		ticket := n.Ticket(k.owner, client.TicketTerms{Kind: client.LinkTicket, Name: "Second opinion"}, k.ids[0])
		holder := n.Holding(testnet.Insurer, ticket)
		listed := must.Get(must.Get(must.Get(holder.Client.Holder("https://relay.example/#ticket=" + ticket.Secret + "&roots=0")).Ticket(ctx)).Records(ctx))
		if seen := k.seen(ticket); len(listed) != 1 || listed[0].Name == "" || len(seen.Uses) > 0 || seen.Name != "Second opinion" {
			t.Fatalf("loading it should list one record, and claim nothing: %+v\n%+v", listed, seen)
		}
		n.Opens(holder, k.ids[0])
		n.Refused(n.Read(holder, k.ids[1]), ledger.ErrNotGranted)
		must.Do(k.owner.AddToTicket(ctx, ticket.ID.String(), k.ids[1:]))
		n.Rotate(k.pool)
		holder.Reason = "For Monday"
		n.Opens(holder, k.ids[1])
		if uses := k.seen(ticket).Uses; len(uses) != 2 || uses[0].Reason != "For Monday" || uses[0].Member != holder.Client.Identity().Name() {
			t.Fatalf("%+v", uses)
		}
		if again := must.Get(n.Client(testnet.Lab).Owner(k.seed).ShowTicket(ctx, ticket.ID.String())); again != ticket {
			t.Fatal("another device shows another secret")
		}

		grant := k.grantTo(ticket, k.ids[0])
		held := n.Hold(testnet.Insurer, k.claim(testnet.Insurer, ticket, grant, nil))
		must.Get(k.owner.EndRule(ctx, ticket.ID.String(), nil))
		n.Refused(held.Submit(), ledger.ErrConflict)
		refuse(n, "a claim after its end", testnet.Insurer, k.claim(testnet.Insurer, ticket, grant, nil), ledger.ErrRevoked)
		if receipt := must.Get(k.owner.Erase(ctx, k.ids[0])); len(receipt.Claims) != 1 {
			t.Fatalf("an ended ticket's claim is forgotten: %+v", receipt)
		}
		n.AuditPasses()
	})
}

func TestALinkByRuleCoversWhatComes(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		r := n.Ruled()
		old := r.Arrive("lab")
		ticket := n.Ticket(r.Patient, client.TicketTerms{Kind: client.LinkTicket, ByRule: true, Kinds: []string{"lab"}})
		daughter := n.Holding(testnet.Insurer, ticket)
		later, letter := r.Arrive("lab"), r.Arrive("report")
		n.Opens(daughter, old, later)
		n.Refused(n.Read(daughter, letter), ledger.ErrNotGranted)
		if revoked := must.Get(r.Patient.Revoke(t.Context(), later, wire.TicketName(ticket.ID))); revoked.NeverReleased {
			t.Fatalf("%+v", revoked)
		}
		must.Get(r.Patient.Renew(t.Context()))
		n.Refused(n.Read(daughter, later), ledger.ErrRevoked)
	})
}

// Its holder may work anywhere, so the claim counts against every organisation.
func TestAfterATicketsClaimNobodyIsSaidNeverToHaveHadTheKey(t *testing.T) {
	ctx, k := t.Context(), newTicketed(testnet.InProcess(t))
	insurer, _ := k.Provider(testnet.Insurer)
	k.Stand(k.owner, insurer.Name(), time.Hour, k.ids...)
	k.Opens(k.Holding(testnet.Lab, k.Ticket(k.owner, asLink, k.ids...)), k.ids[0])
	for at, never := range []bool{false, true} {
		if revoked := must.Get(k.owner.Revoke(ctx, k.ids[at], insurer.Name())); revoked.NeverReleased != never {
			t.Errorf("record %d: %+v", at, revoked)
		}
	}
}

func TestNoProviderOrTeamHasATicketsName(t *testing.T) {
	k := newTicketed(testnet.InProcess(t))
	ticket := k.Ticket(k.owner, asLink, k.ids[0])
	name := wire.TicketName(ticket.ID)
	namesake, _ := k.Provider(testnet.Insurer + ":" + name)
	k.Refused(k.Read(namesake, k.ids[0]), ledger.ErrNotGranted)
	k.Refused(k.Client("insurer-admin").Admin().CreateTeam(t.Context(), crypto.NewSeed(), name), ledger.ErrInvalid)
	asProvider := testnet.Call("Claim", encode(testnet.Decode[wire.TicketClaim](k.claim(testnet.Insurer, ticket, k.grantTo(ticket, k.ids[0]), nil).Private).KeyRequest))
	refuse(k.Net, "a provider's claim of a ticket's grant", testnet.Insurer+":"+name, asProvider, ledger.ErrNotGranted)
}

func TestAFinderCannotAddARecord(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, k := t.Context(), newTicketed(n)
		ticket, finderSeed := n.Ticket(k.owner, asLink, k.ids[0]), crypto.NewSeed()
		finder, genuine := n.Client(testnet.Insurer).Owner(finderSeed), k.grantTo(ticket, k.ids[0])
		forged := n.Put(finder, k.pool)
		own := n.Ticket(finder, asLink, forged)
		order := k.grantTo(own, forged)
		call := n.Capture(testnet.Insurer, "Consent", func(c *client.Client) {
			_ = c.Owner(finderSeed).AddToTicket(ctx, own.ID.String(), []ledger.ID{n.Put(finder, k.pool)})
		})
		for what, countersignature := range map[string]*wire.Countersignature{"none": nil, "its own": order.Order.Countersignature, "another order's": genuine.Order.Countersignature} {
			call.Private = testnet.Edit(call.Private, func(orders *[]wire.Order) {
				o := &(*orders)[0]
				o.Provider, o.Condition, o.ProviderKey, o.Countersignature = genuine.Order.Provider, genuine.Order.Condition, genuine.Order.ProviderKey, countersignature
				keyring, counter := n.KeysOf(finderSeed, o.Record)
				o.Sign(k.ledgerID(), keyring.SigningKey(counter))
			})
			refuse(n, "an order with the countersignature of "+what, testnet.Insurer, call, ledger.ErrBadSignature)
		}

		// Nor does the holder take the word of a peer that leaves that signature out.
		lying := n.Trusting(testnet.Insurer, nil, testnet.Lie("GetTicketGrants", func(held *[]wire.Held) { (*held)[0].Order.Countersignature = nil }))
		n.Refused(n.Read(testnet.Holding{Client: lying, Secret: ticket.Secret}, k.ids[0]), ledger.ErrBadSignature)
	})
}

func TestNobodyReplaysAClaimOrLocksATicket(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		k := newTicketed(n)
		ticket := n.Ticket(k.owner, client.TicketTerms{Kind: client.LinkTicket, Until: time.Now().Add(20 * time.Minute)}, k.ids...)
		grant := k.grantTo(ticket, k.ids[0])
		call := k.claim(testnet.Lab, ticket, grant, []byte("why"))
		refuse(n, "another member's claim", testnet.Insurer, call, ledger.ErrForbidden)
		for what, change := range map[string]func(*wire.TicketClaim){
			"time":   func(c *wire.TicketClaim) { c.Time = c.Time.Add(time.Second) },
			"reason": func(c *wire.TicketClaim) { c.Reason = nil },
			"key":    func(c *wire.TicketClaim) { c.Key[0]++ },
			"epoch":  func(c *wire.TicketClaim) { c.Epoch++ },
			"record": func(c *wire.TicketClaim) { c.Records[0].Record = k.ids[1] },
			"order":  func(c *wire.TicketClaim) { c.Records[0].Sequence++ },
		} {
			refuse(n, "another "+what, testnet.Lab, testnet.Call("ClaimTicket", testnet.Edit(call.Private, change)), ledger.ErrForbidden)
		}
		submit(n, testnet.Lab, call)
		refuse(n, "the same again", testnet.Lab, call, ledger.ErrExists)
		time.Sleep(2 * wire.ClaimLife)
		refuse(n, "the same, once it is dropped", testnet.Lab, call, ledger.ErrInvalid)

		var err error
		for claims := 0; err == nil; claims++ {
			profile := fmt.Sprint(testnet.Insurer, ":", claims)
			_, err = n.Config(profile).Ledger.Submit(t.Context(), k.claim(profile, ticket, grant, nil))
			if claims > 1000 {
				t.Fatal("an organisation's claims have no limit")
			}
		}
		n.Refused(err, ledger.ErrLimit)
		n.Opens(n.Holding(testnet.Lab, ticket), k.ids[0])

		// The date is kept by the endorsers' clocks, whatever the holder's says.
		time.Sleep(time.Until(k.seen(ticket).Until) + time.Second)
		behind := n.Config(testnet.Insurer)
		testnet.Gateway(behind).Skew = -14 * time.Minute
		n.Refused(testnet.Second(behind.Ledger.Submit(t.Context(), k.claim(testnet.Insurer, ticket, grant, nil))), ledger.ErrExpired)
	})
}

func TestACardOpensOnlyInAnEmergencyTeamWithAReason(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		k := newTicketed(n)
		card := n.Ticket(k.owner, asCard, k.ids[0])
		clinician := n.Holding(testnet.Insurer, card)
		refuse(n, "a finder's look", testnet.Insurer, testnet.Call("GetTicketGrants", passOf(card), `["`+k.ids[0].String()+`"]`), ledger.ErrForbidden)
		n.Refused(n.Read(clinician, k.ids[0]), ledger.ErrForbidden)
		n.OnCall(testnet.Insurer)
		grant := k.grantTo(card, k.ids[0])
		refuse(n, "a claim from outside the team", testnet.Lab, k.claim(testnet.Lab, card, grant, []byte("why")), ledger.ErrForbidden)
		refuse(n, "a claim with no reason", testnet.Insurer, k.claim(testnet.Insurer, card, grant, nil), ledger.ErrInvalid)
		requireIs(t, n.Read(clinician, k.ids[0]), client.ErrNoReason)
		clinician.Reason = "Unconscious, in resus 2"
		n.Opens(clinician, k.ids[0])
		if uses := k.seen(card).Uses; len(uses) != 1 || uses[0].Reason != clinician.Reason || holds(n.Replay(), []byte(clinician.Reason)) {
			t.Fatalf("the owner, and nobody else, should read why: %+v", uses)
		}
	})
}

func TestATicketOutlivesItsStewards(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, k := t.Context(), newTicketed(n)
		ticket, recovery := n.Ticket(k.owner, client.TicketTerms{Kind: client.LinkTicket, Until: time.Now().AddDate(10, 0, 0)}, k.ids[0]), n.Ticket(k.owner, quickRecovery)
		for _, steward := range k.stewards {
			steward.Replace()
			must.Get(n.Client(testnet.Lab).Owner(k.seed).Renew(ctx))
		}
		n.Opens(n.Holding(testnet.Insurer, ticket), k.ids[0])
		if k.ask(recovery, false); k.recoverAfter(time.Duration(quickRecovery.Wait), recovery) != k.seed {
			t.Fatal("it gives another key")
		}
	})
}

func TestBadTicketsAreRefused(t *testing.T) {
	ctx, k := t.Context(), newTicketed(testnet.InProcess(t))
	tomorrow := time.Now().Add(day)
	for what, terms := range map[string]client.TicketTerms{
		"no date": {Kind: client.LinkTicket}, "another kind": {Kind: "card", Until: tomorrow}, "a link with a wait": {Kind: client.LinkTicket, Until: tomorrow, Wait: 1e10},
		"records and a rule": {Kind: client.LinkTicket, Until: tomorrow, ByRule: true}, "a recovery with records": asRecovery,
	} {
		if err := testnet.Second(k.owner.CreateTicket(ctx, terms, k.ids)); ledger.CodeOf(err) != ledger.ErrInvalid {
			t.Errorf("%s: %v", what, err)
		}
	}
	k.Refused(testnet.Second(k.owner.CreateTicket(ctx, client.TicketTerms{Kind: client.LinkTicket, Until: tomorrow}, []ledger.ID{k.Put(k.Owner(), k.pool)})), ledger.ErrForbidden)
	if left := must.Get(k.owner.Tickets(ctx)); len(left) > 0 {
		t.Fatalf("%+v", left)
	}
	secret := k.Ticket(k.owner, asLink, k.ids[0]).Secret
	if _, err := k.Client(testnet.Lab).Holder(secret[:len(secret)-5]); err == nil || strings.Contains(err.Error(), secret[25:40]) {
		t.Fatal(err)
	}
}
