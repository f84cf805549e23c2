package conformance

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const day = 24 * time.Hour

func accessOf(r *testnet.Ruled, id ledger.ID) client.Access {
	return append(r.Record(id).Access, client.Access{})[0]
}

func TestARuleCoversWhatIsAndWhatComes(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, r := t.Context(), n.Ruled()
		old, oldLetter := r.Arrive("lab"), r.Arrive("report")
		terms := client.RuleTerms{Provider: r.Grantee.Name(), Kinds: []string{"lab", "imaging"}, Since: "2026-06-01", Until: time.Now().Add(day)}
		if covered := must.Get(r.Patient.PreviewRule(ctx, terms)); !slices.Equal(covered, []ledger.ID{old}) {
			t.Fatal(covered)
		}
		rule := must.Get(r.Patient.AddRule(ctx, terms))

		// From here on the patient does nothing.
		early := testnet.OfKind("lab")
		early.About.Date = "2026-05-31"
		later := must.Get(r.Send(r.Desk, client.DeliverOptions{}, testnet.OfKind("lab"), testnet.OfKind("report"), early))
		n.Opens(r.Grantee, old, later[0])
		for _, id := range []ledger.ID{oldLetter, later[1], later[2]} {
			n.Refused(n.Read(r.Grantee, id), ledger.ErrNotGranted)
		}
		if info := must.Get(r.Grantee.Info(ctx, later[0])); info.About.Title != "A lab record" || info.Origin.Name() != r.Lab.Name() || rule.Covers != 1 {
			t.Fatalf("%+v\n%+v", info, rule)
		}

		// The sender holds back a delivery that is endorsed, and another that is not.
		call, held := r.Withhold("lab")
		endorsed := n.Hold(testnet.Lab, call)
		if ending := r.End(rule); len(ending.Still) > 0 || len(testnet.OrdersIn(call)) != 1 {
			t.Fatalf("%+v", ending)
		}
		n.Refused(endorsed.Submit(), ledger.ErrConflict)
		submit(n, testnet.Lab, call)
		for id, refusal := range map[ledger.ID]ledger.Code{old: ledger.ErrRevoked, later[0]: ledger.ErrRevoked, held: ledger.ErrNotGranted} {
			n.Refused(n.Read(r.Grantee, id), refusal)
		}
		n.Opens(r.Patient, held)
		if after, _ := r.Withhold("lab"); len(testnet.OrdersIn(after)) > 0 {
			t.Fatal("endorsers are shown a note for a grantee whose rule has ended")
		}
		n.AuditPasses()
	})
}

func TestEndorsersAndStewardsEachCheckTheCondition(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, stewards, pool, seed := t.Context(), n.Stewards(), n.Pool(4, ledger.Schedule{}), crypto.NewSeed()
		owner := n.Client(testnet.Hospital).Owner(seed)
		grantee, granteeSeed := n.Provider(testnet.Insurer)
		id := n.Put(owner, pool)
		rule := must.Get(ledgertest.ShareByRule(ctx, owner, grantee.Name()))
		watch := owner.Watch()
		must.Get(watch.Next(ctx))

		waiting := n.Put(owner, pool)
		order := n.Capture(testnet.Hospital, "Consent", func(c *client.Client) { _, _ = c.Owner(seed).Renew(ctx) })
		bare := testnet.Call("Consent", testnet.Edit(order.Private, func(orders *[]wire.Order) { (*orders)[0].Condition = nil }))
		refuse(n, "an order without its condition", testnet.Insurer, bare, ledger.ErrBadSignature)

		for _, steward := range stewards {
			steward.Stop()
		}
		claim := n.Capture(testnet.Insurer, "Claim", func(c *client.Client) { _, _ = c.Provider(granteeSeed).Open(ctx, id) })
		submit(n, testnet.Insurer, claim)
		claimID := wire.ClaimID(must.Get(n.Client(testnet.Lab).LedgerID(ctx)), grantee.Name(), testnet.Decode[wire.KeyRequest](claim.Private).Key)
		share := func() []byte { return testnet.Decode[wire.Task](n.Query("GetTask", claimID)).Records[0].Share }
		if share() == nil {
			t.Fatal("a steward gets no share while the rule runs")
		}

		// Only the erasure commits, and nothing is purged.
		var purge client.Call
		_, err := n.Hooked(testnet.Hospital, testnet.Drop("Consent", &purge), nil).Owner(seed).EndRule(ctx, rule.ID.String(), nil)
		n.Refused(err, ledger.ErrUnavailable)
		if share() != nil {
			t.Fatal("a steward would answer a claim from before the rule's end")
		}
		again := testnet.Call("Claim", testnet.Edit(claim.Private, func(request *wire.KeyRequest) { request.Key[0]++ }))
		refuse(n, "a claim", testnet.Insurer, again, ledger.ErrRevoked)
		refuse(n, "an order that was held back", testnet.Insurer, order, ledger.ErrRevoked)
		n.Refused(n.Read(grantee, waiting), ledger.ErrNotGranted)
		isEnded := func(a client.Access) bool { return a.Record == id && a.State == client.Revoked && a.Ending == "rule" }
		if !slices.ContainsFunc(must.Get(grantee.Access(ctx)), isEnded) {
			t.Fatal("the inbox does not show it ended")
		}
		n.Eventually("the owner's watch to show it", func() bool {
			return slices.ContainsFunc(must.Get(watch.Next(ctx)).Records, func(r client.Record) bool { return slices.ContainsFunc(r.Access, isEnded) })
		})

		if purged := must.Get(owner.Renew(ctx)); len(purged) != 1 || len(must.Get(owner.Renew(ctx))) > 0 {
			t.Fatalf("the next run should purge the shares, once: %+v", purged)
		}
	})
}

func TestAnAdvanceOrderCommitsOnlyInItsOwnPublish(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	r.Rule(day, "lab")
	withOrders := func(call client.Call, orders ...wire.Order) client.Call {
		call.Private = testnet.Edit(call.Private, func(all *[]wire.Submission) { (*all)[0].Orders = orders })
		return call
	}
	skipped := func(what, profile string, call client.Call, id ledger.ID) {
		t.Helper()
		submit(r.Net, profile, call)
		if err := r.Read(r.Grantee, id); ledger.CodeOf(err) != ledger.ErrNotGranted {
			t.Errorf("%s: %v", what, err)
		}
		r.Opens(r.Patient, id)
	}
	call, id := r.Withhold("lab")
	kept := testnet.OrdersIn(call)[0]
	skipped("left out", testnet.Lab, withOrders(call), id)
	refuse(r.Net, "by itself", testnet.Lab, testnet.Call("Consent", encode([]wire.Order{kept})), ledger.ErrInvalid)

	r.Deliver(1) // so that the desk notices the address which is used
	fresh := func() (client.Call, ledger.ID) {
		for {
			if call, id := r.Withhold("lab"); testnet.Decode[[]string](r.Query("Lookup", `["`+id.String()+`"]`))[0] == wire.Free {
				return call, id
			}
		}
	}
	call, id = fresh()
	skipped("another record's", testnet.Lab, withOrders(call, kept), id)
	call, id = fresh()
	skipped("by another organisation", testnet.Insurer, call, id)
	call, id = fresh()
	longer := testnet.OrdersIn(call)[0]
	longer.Until = longer.Until.Add(day)
	skipped("with a later date", testnet.Lab, withOrders(call, longer), id)
	call, id = fresh()
	must.Do(r.Patient.EndContact(ctx, r.Desk.Name(), ""))
	skipped("after the contact", testnet.Lab, call, id)
}

func TestAGranteeCannotBlockADelivery(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	r.Rule(day, "lab")
	team := r.Team(r.Grantee)
	must.Get(ledgertest.ShareByRule(ctx, r.Patient, team))
	call, id := r.Withhold("lab")
	endorsed := r.Hold(testnet.Lab, call)
	must.Do(r.Grantee.SetTitle(ctx, "Claims"))
	must.Do(r.Client("insurer-admin").Admin().RemoveMember(ctx, team, r.Grantee.Name()))
	submit(r.Net, testnet.Insurer, testnet.Call("AskWay", nil))
	must.Do(endorsed.Submit())
	if r.Opens(r.Grantee, id); len(r.Record(id).Access) != 2 {
		t.Fatalf("%+v", r.Record(id))
	}
}

func TestASendersNoteCountsOnlyIfItsOrganisationSignedIt(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	r.Rule(day, "lab")
	// Someone who kept the desk's key signs as the insurer, and has a friend at the lab submit it.
	call := r.Capture(testnet.Insurer, "Publish", func(c *client.Client) { _, _ = r.Send(r.DeskOn(c), client.DeliverOptions{}, testnet.OfKind("lab")) })
	submit(r.Net, testnet.Lab, call)
	id := testnet.OrdersIn(call)[0].Record
	if info := must.Get(r.Grantee.Info(ctx, id)); info.Name != "" || info.Origin != nil || info.Problem == "" {
		t.Fatalf("%+v", info)
	}
	must.Get(r.Patient.Renew(ctx)) // it is set apart, so no rule covers it
	r.Refused(r.Read(r.Grantee, id), ledger.ErrRevoked)
}

func TestARecordHasOneGrantAndTheLatestDateWins(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, r := t.Context(), n.Ruled()
		own, old := r.Upload("lab"), r.Arrive("lab")
		n.Stand(r.Patient, r.Grantee.Name(), time.Minute, own)
		long := r.Rule(2*day, "lab")
		short := r.Rule(day)
		later, letter := r.Arrive("lab"), r.Arrive("report")
		for id, want := range map[ledger.ID]ledger.ID{own: {}, old: long.ID, later: long.ID, letter: short.ID} {
			if access := accessOf(r, id); access.Rule != want || access.State != client.Granted {
				t.Errorf("%+v", access)
			}
		}
		time.Sleep(2 * time.Minute)
		must.Get(r.Patient.Renew(ctx))
		if access := accessOf(r, own); access.Rule != long.ID {
			t.Fatalf("a grant that has run out keeps the rule away: %+v", access)
		}

		// What the other rule covers is moved before the erasure, so it is readable throughout.
		ending := must.Get(r.Patient.EndRule(ctx, long.ID.String()[:12], func() { n.Opens(r.Grantee, own, old, later) }))
		if len(ending.Still) != 4 || ending.Still[old][0].Rule != short.ID {
			t.Fatalf("%+v", ending)
		}
	})
}

func TestTheNextRunGrantsWhatAdvanceOrdersMiss(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	r.Rule(day, "lab")
	own, files := r.Upload("lab"), make([]client.File, 70)
	for at := range files {
		files[at] = testnet.OfKind("lab")
	}
	r.Deliver(40) // which fit no rule, and so waste no order
	ids := must.Get(r.Send(r.Desk, client.DeliverOptions{}, files...))
	if rule := must.Get(r.Patient.Rules(ctx))[0]; rule.Covers != 71 || rule.Waiting != 7 {
		t.Fatalf("%+v", rule)
	}
	r.Keepers[0].Replace()
	r.Keepers[1].Replace()
	must.Get(r.Patient.Renew(ctx))
	r.Opens(r.Grantee, own, ids[0], ids[69], r.Arrive("lab"))
	if rule := must.Get(r.Patient.Rules(ctx))[0]; rule.Waiting != 0 || accessOf(r, ids[0]).Rule != rule.ID {
		t.Fatalf("%+v", rule)
	}

	// A renewal keeps the condition, and the chaincode takes none that does not.
	keyring, counter := r.KeysOf(r.Seed, own)
	r.Keepers[0].Replace()
	r.Keepers[1].Replace()
	renewals := r.Capture(testnet.Hospital, "Consent", func(c *client.Client) { _, _ = c.Owner(r.Seed).Renew(ctx) })
	orders := testnet.Decode[[]wire.Order](renewals.Private)
	bare := orders[slices.IndexFunc(orders, func(o wire.Order) bool { return o.Record == own })]
	bare.Condition = nil
	bare.Sign(must.Get(r.Client(testnet.Lab).LedgerID(ctx)), keyring.SigningKey(counter))
	refuse(r.Net, "a renewal without its condition", testnet.Hospital, testnet.Call("Consent", encode([]wire.Order{bare})), ledger.ErrInvalid)
}

func TestRevokingTakesARecordOutOfEveryRule(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	granted := r.Arrive("lab")
	r.Rule(day, "lab")
	r.Rule(2 * day)
	waiting := r.Upload("lab")
	held := r.Capture(testnet.Hospital, "Consent", func(c *client.Client) { _, _ = c.Owner(r.Seed).Renew(ctx) })

	backdating := r.Config(testnet.Hospital) // whoever relays an order chooses its transaction's time
	testnet.Gateway(backdating).Skew = -time.Hour
	for _, result := range client.New(backdating).Owner(r.Seed).RevokeAll(ctx, r.Grantee.Name(), []ledger.ID{granted, waiting}, client.RevokeOptions{}) {
		must.Do(result.Err)
	}
	must.Get(r.Patient.Renew(ctx))
	r.Refused(r.Read(r.Grantee, granted), ledger.ErrRevoked)
	r.Refused(r.Read(r.Grantee, waiting), ledger.ErrNotGranted)
	if rule := must.Get(r.Patient.Rules(ctx))[0]; rule.Covers != 0 || len(must.Get(r.Grantee.Access(ctx))) != 1 {
		t.Fatalf("%+v", rule)
	}

	// The chaincode keeps to it too, whatever an agent has missed.
	keyring, counter := r.KeysOf(r.Seed, waiting)
	order := testnet.Decode[[]wire.Order](held.Private)[0]
	order.Sequence++
	order.Sign(must.Get(r.Client(testnet.Lab).LedgerID(ctx)), keyring.SigningKey(counter))
	refuse(r.Net, "a grant under the rule", testnet.Hospital, testnet.Call("Consent", encode([]wire.Order{order})), ledger.ErrRevoked)

	r.Rule(3 * day) // which is a new consent
	r.Opens(r.Grantee, granted, waiting)
}

func TestOwnersCountOnlyThoseWhoKnowRules(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	older := func(profile, function string, work func(*client.Client)) {
		call := r.Capture(profile, function, work)
		call.Args[0] = strings.Replace(call.Args[0], `,"conditions":true`, "", 1)
		submit(r.Net, profile, call)
	}
	olderSteward := func(s *testnet.Steward) {
		s.Stop()
		older(s.Profile, "RegisterSteward", func(c *client.Client) { _ = c.Keeper().ReplaceSteward(ctx, crypto.NewSeed()) })
	}
	add := func() error { return testnet.Second(ledgertest.ShareByRule(ctx, r.Patient, r.Grantee.Name())) }
	older(testnet.Insurer, "RegisterProvider", func(c *client.Client) { _ = c.Provider(r.GranteeSeed).SetTitle(ctx, "Claims") })
	r.Refused(add(), ledger.ErrNotReady)
	must.Do(r.Grantee.Register(ctx))

	olderSteward(r.Keepers[0])
	must.Do(add())
	call, id := r.Withhold("lab")
	if submit(r.Net, testnet.Lab, call); len(testnet.OrdersIn(call)[0].Standing.Shares) != 2 {
		t.Fatal("a steward that would refuse has got a share")
	}
	r.Opens(r.Grantee, id)
	olderSteward(r.Keepers[1])
	if r.Refused(add(), ledger.ErrNotReady); len(must.Get(r.Patient.Rules(ctx))) != 1 {
		t.Fatal("a rule that was refused is on the ledger")
	}
}

func TestARestoreBringsNoRuleBackUnseen(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	id := r.Upload("lab")
	rule := r.Rule(day, "lab")
	backup := r.Sim.State()
	r.End(rule)
	r.Sim.Restore(backup)
	waiting := r.Upload("lab")
	must.Get(r.Patient.Renew(ctx))
	r.Refused(r.Read(r.Grantee, waiting), ledger.ErrNotGranted)
	if rules := must.Get(r.Patient.Rules(ctx)); !rules[0].Restored || len(must.Get(r.Patient.EndAgain(ctx)).Rules) != 1 {
		t.Fatalf("%+v", rules)
	}
	r.Refused(r.Read(r.Grantee, id), ledger.ErrRevoked)
}

func TestWhatARuleLeavesInAMailboxIsErasedWithIt(t *testing.T) {
	r := testnet.InProcess(t).Ruled()
	before := r.BlobCount()
	rule := r.Rule(day)
	if with := r.BlobCount(); with != before+1 || len(r.End(rule).Rules) != 1 || r.BlobCount() != before {
		t.Fatal(before, with, r.BlobCount())
	}
	r.End(rule) // is safe to repeat
	for what, terms := range map[string]client.RuleTerms{
		"no date": {}, "a kind": {Kinds: []string{"labs"}, Until: time.Now().Add(day)}, "a first day": {Since: "June", Until: time.Now().Add(day)},
	} {
		if terms.Provider = r.Grantee.Name(); ledger.CodeOf(testnet.Second(r.Patient.AddRule(t.Context(), terms))) != ledger.ErrInvalid {
			t.Error(what)
		}
	}
}

func TestALeaversRuleHoldsUpNothing(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	r.Rule(day, "lab")
	must.Do(r.Client("insurer-admin").Admin().RemoveProvider(ctx, r.Grantee.Name()))
	id := r.Upload("lab")
	must.Get(r.Patient.Renew(ctx))
	r.Opens(r.Holding(testnet.Lab, r.Ticket(r.Patient, client.TicketTerms{Kind: client.LinkTicket, ByRule: true})), id)
}
