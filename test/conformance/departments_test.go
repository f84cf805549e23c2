package conformance

import (
	"errors"
	"slices"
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

func rowsOf(n *testnet.Net, p *client.Provider, id ledger.ID) []client.Access {
	return slices.DeleteFunc(must.Get(p.Access(n.Context())), func(a client.Access) bool { return a.Record != id })
}

func requireRow(n *testnet.Net, p *client.Provider, id ledger.ID, state client.State, purpose string) client.Access {
	n.Helper()
	rows := rowsOf(n, p, id)
	if len(rows) != 1 || rows[0].State != state || rows[0].Purpose != purpose {
		n.Fatalf("want %s for %q, and got %+v", state, purpose, rows)
	}
	return rows[0]
}

func TestSentencesAreTrueOfAPerson(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		n.Stewards()
		ctx, owner := t.Context(), n.Owner()
		clerk, _ := n.Provider(testnet.Insurer)
		team, ids := n.Team(clerk), n.PutMany(owner, n.Pool(4, ledger.Schedule{}), 3)
		throughTeam := []client.Reader{{Name: clerk.Name(), Team: team}}

		n.Stand(owner, clerk.Name(), time.Hour, ids[0])
		n.Stand(owner, team, time.Hour, ids[0])
		must.Get(owner.Revoke(ctx, ids[0], clerk.Name()))
		if still := must.Get(owner.StillReading(ctx, clerk.Name(), ids)); len(still) != 1 || !slices.Equal(still[ids[0]], throughTeam) {
			t.Fatalf("%+v", still)
		}
		requireRow(n, clerk, ids[0], client.Granted, "")

		must.Do(clerk.Request(ctx, ids[0], "Claim 1"))
		must.Do(owner.Deny(ctx, ids[0], clerk.Name()))
		if row := requireRow(n, clerk, ids[0], client.Granted, ""); row.Request != client.Denied || row.RequestPurpose != "Claim 1" {
			t.Fatalf("%+v", row)
		}
		n.Opens(clerk, ids[0])

		must.Do(clerk.Request(ctx, ids[1], "Claim 2"))
		n.Stand(owner, team, time.Hour, ids[1])
		if requireRow(n, clerk, ids[1], client.Granted, "Claim 2"); len(must.Get(owner.Requests(ctx))) > 0 {
			t.Fatal("the team's grant has not answered its member")
		}

		must.Do(clerk.Request(ctx, ids[2], "Claim 3"))
		n.Stand(owner, clerk.Name(), time.Hour, ids[2])
		must.Do(clerk.Request(ctx, ids[2], "Marketing"))
		must.Do(owner.Deny(ctx, ids[2], clerk.Name()))
		if row := requireRow(n, clerk, ids[2], client.Granted, "Claim 3"); row.Request != client.Denied || row.RequestPurpose != "Marketing" {
			t.Fatalf("%+v", row)
		}

		if released := must.Get(clerk.Release(ctx, "", ids[1:2])); len(released) != 1 || requireRow(n, clerk, ids[1], client.Revoked, "Claim 2").Ending != "released" {
			t.Fatalf("%+v", released)
		}
		n.Refused(n.Read(clerk, ids[1]), ledger.ErrRevoked)

		// The organisation's log outlives the record.
		must.Get(owner.Erase(ctx, ids[0]))
		must.Get(owner.Erase(ctx, ids[2]))
		requireRow(n, clerk, ids[2], client.Erased, "Claim 3")
		claims := logOf(n, testnet.Insurer, time.Now().Add(-time.Hour))
		if last := claims[len(claims)-1]; last.Record != ids[0] || last.Member != clerk.Name() || last.Team != team {
			t.Fatalf("%+v", claims)
		}
		if slices.ContainsFunc(logOf(n, testnet.Lab, time.Time{}), func(c client.LoggedClaim) bool { return c.Record == ids[0] }) {
			t.Fatal("another organisation's log has it")
		}
		n.Refused(n.Client(testnet.Insurer).Admin().Log(ctx, time.Time{}, func(client.LoggedClaim) {}), ledger.ErrForbidden)
	})
}

func logOf(n *testnet.Net, profile string, since time.Time) (claims []client.LoggedClaim) {
	must.Do(n.Client(profile+"-admin").Admin().Log(n.Context(), since, func(claim client.LoggedClaim) { claims = append(claims, claim) }))
	return claims
}

func TestATeamAsksAndClosesACase(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	clerk := r.Grantee
	colleague, _ := r.Provider(testnet.Insurer + ":colleague")
	outsider, _ := r.Provider(testnet.Insurer + ":outsider")
	team, id := r.Team(clerk, colleague), r.Upload("other")
	r.Refused(outsider.RequestFor(ctx, team, id, "Claim 4711"), ledger.ErrForbidden)
	refuse(r.Net, "an outsider's request", testnet.Insurer+":outsider", testnet.Call("Request", encode(wire.SealedRequest{Record: id, Sealed: []byte{1}, Team: team})), ledger.ErrNotGranted)
	must.Do(clerk.RequestFor(ctx, team, id, "Claim 4711"))
	requireRow(r.Net, colleague, id, client.Pending, "Claim 4711")
	if asked := must.Get(r.Patient.Requests(ctx)); len(asked) != 1 || asked[0].Provider != team || asked[0].From.Name() != clerk.Name() || asked[0].Purpose != "Claim 4711" {
		t.Fatalf("%+v", asked)
	}
	must.Get(ledgertest.ShareByRule(ctx, r.Patient, team))
	requireRow(r.Net, colleague, id, client.Granted, "Claim 4711")

	release := r.Capture(testnet.Insurer+":colleague", "Release", func(c *client.Client) { _, _ = c.Provider(crypto.Seed{}).Release(ctx, team, []ledger.ID{id}) })
	refuse(r.Net, "an outsider's release", testnet.Insurer+":outsider", release, ledger.ErrNotGranted)
	must.Get(colleague.Release(ctx, team, []ledger.ID{id}))
	must.Get(r.Patient.Renew(ctx))
	r.Refused(r.Read(clerk, id), ledger.ErrRevoked)
	if history := must.Get(r.Patient.History(ctx, id)); history[len(history)-1].Kind != "release" || history[len(history)-1].Member != colleague.Name() {
		t.Fatalf("%+v", history)
	}
	r.Stand(r.Patient, team, time.Hour, id)
	submit(r.Net, testnet.Insurer+":colleague", release) // which is of the earlier grant
	r.Opens(clerk, id)
}

func TestRemovingALeaverEndsAllAtOnce(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	leaver, admin := r.Grantee, r.Client("insurer-admin").Admin()
	team, ids := r.Team(leaver), r.PutMany(r.Patient, r.Pool, 4)
	r.Stand(r.Patient, leaver.Name(), time.Hour, ids[0])
	r.Stand(r.Patient, team, time.Hour, ids[1])
	r.Grant(r.Patient, leaver, ids[2])
	must.Do(leaver.Request(ctx, ids[3], "Claim 4711"))
	r.Rule(day, "lab")
	watch := r.Patient.Watch()
	must.Get(watch.Next(ctx))

	r.Refused(r.Client(testnet.Admin).Admin().RemoveProvider(ctx, leaver.Name()), ledger.ErrForbidden)
	r.Refused(r.Client(testnet.Insurer).Admin().RemoveProvider(ctx, leaver.Name()), ledger.ErrForbidden)
	r.Refused(admin.RemoveProvider(ctx, "nobody"), ledger.ErrNotFound)
	must.Do(errors.Join(admin.RemoveProvider(ctx, leaver.Name()), admin.RemoveProvider(ctx, leaver.Name())))

	if changed := must.Get(watch.Next(ctx)).Records; len(changed) != 3 || len(must.Get(r.Patient.Requests(ctx))) > 0 || accessOf(r, ids[0]).Ending != "left" {
		t.Fatalf("%+v", changed)
	}
	for _, id := range append(ids, r.Arrive("lab")) {
		if code := ledger.CodeOf(r.Read(leaver, id)); code != ledger.ErrRevoked && code != ledger.ErrNotGranted {
			t.Errorf("%s: %s", id.Short(), code)
		}
	}
	r.Refused(leaver.Register(ctx), ledger.ErrForbidden)
	r.Refused(testnet.Second(r.Patient.Grant(ctx, leaver.Name(), ids[:1], client.GrantOptions{})), ledger.ErrNotFound)
	if listed := must.Get(r.Client(testnet.Lab).Providers(ctx)); len(listed) != 1 || listed[0].Name() != r.Lab.Name() {
		t.Fatal(listed)
	}
}

func TestALogIsKeptForItsPeriod(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, stewards, owner, admin := t.Context(), n.Stewards(), n.Owner(), n.Client("insurer-admin").Admin()
		clerk, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, client.DefaultPool, wire.MaxLogPage+2)
		n.Stand(owner, clerk.Name(), 9*day, ids...)
		n.Opens(clerk, ids...)
		for _, steward := range stewards {
			steward.Stop()
		}
		time.Sleep(2 * day)
		if all, recent := logOf(n, testnet.Insurer, time.Time{}), logOf(n, testnet.Insurer, time.Now().Add(-day)); len(all) != len(ids) || len(recent) > 0 {
			t.Fatal(len(all), recent)
		}
		n.Refused(admin.SetLogDays(ctx, 0), ledger.ErrLimit)
		n.Refused(n.Client(testnet.Insurer).Admin().SetLogDays(ctx, 1), ledger.ErrForbidden)
		must.Do(admin.SetLogDays(ctx, 3))
		time.Sleep(2 * day)
		stewards[2].Start(stewards[2].Config())
		time.Sleep(2 * time.Minute)
		if must.Do(admin.SetLogDays(ctx, 30)); len(logOf(n, testnet.Insurer, time.Time{})) > 0 {
			t.Fatal("the keeper has not purged it")
		}
	})
}

func TestAWholePatient(t *testing.T) {
	ctx, r := t.Context(), testnet.InProcess(t).Ruled()
	name, team := r.Grantee.Name(), r.Team(r.Grantee)
	lab, letter, scan := r.Arrive("lab"), r.Arrive("report"), r.Upload("imaging")
	r.Rule(day, "lab")
	r.Grant(r.Patient, r.Grantee, letter)
	r.Stand(r.Patient, team, time.Hour, scan)
	r.Opens(r.Grantee, lab)
	person := must.Get(r.Patient.Overview(ctx)).Audience[1]
	if person.Provider != name || len(person.Rules) != 1 || len(person.Readable) != 2 || !slices.Equal(person.ThroughTeams, []ledger.ID{scan}) || person.Looks[0].Record != lab {
		t.Fatalf("%+v", person)
	}

	ending := must.Get(r.Patient.RevokeEverywhere(ctx, name, client.RevokeOptions{}))
	if len(ending.Rules) != 1 || len(ending.Revoked) != 2 || len(ending.Still) != 1 || ending.Still[scan][0].Team != team {
		t.Fatalf("%+v", ending)
	}
	r.Refused(r.Read(r.Grantee, lab), ledger.ErrRevoked)
	r.Refused(r.Read(r.Grantee, letter), ledger.ErrRevoked)
	r.Refused(r.Read(r.Grantee, r.Arrive("lab")), ledger.ErrNotGranted)

	r.Rule(day)
	address := must.Get(r.Patient.Address(ctx))
	if closure := must.Get(r.Patient.EraseEverything(ctx, client.EraseOptions{})); closure != (client.Closure{Rules: 1, Contacts: 1, Spent: 1, Out: 509}) {
		t.Fatalf("%+v", closure)
	}
	r.Refused(testnet.Second(r.Client(testnet.Lab).Deposit(ctx, address, testnet.Files(1)[0], client.PutOptions{})), ledger.ErrExists)
	requireIs(t, testnet.Second(r.Send(r.Desk, client.DeliverOptions{}, testnet.Files(1)...)), client.ErrNoContact)
	if slices.ContainsFunc(r.Records(), func(record client.Record) bool { return record.Erased == nil }) || len(must.Get(r.Patient.Rules(ctx))) > 0 {
		t.Fatalf("%+v", r.Records())
	}
	must.Get(r.Patient.EraseEverything(ctx, client.EraseOptions{}))
	r.AuditPasses()
}
