package conformance

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestAnAboutReachesOwnerAndProviderWithNoClaim(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		n.Stewards()
		ctx, owner, options := t.Context(), n.Owner(), client.PutOptions{Pool: n.Pool(4, ledger.Schedule{})}
		provider, _ := n.Provider(testnet.Insurer)
		own := must.Get(owner.Put(ctx, client.FileOf("private/folder/slice", records.Slice(1)), options))
		plain := must.Get(owner.Put(ctx, client.FileOf("private/notes.txt", []byte("words")), options))
		sent := must.Get(n.Client(testnet.Lab).Deposit(ctx, must.Get(owner.Address(ctx)), client.FileOf("r.hl7", records.Lab("1", "12")), options))
		want := map[ledger.ID]string{own: "CT scan: Chest imaging 2004-01-19", plain: "notes.txt other ", sent: "Blood count lab 2011-01-03"}
		check := func(id ledger.ID, about client.About) {
			if got := about.Title + " " + about.Kind + " " + about.Date; got != want[id] {
				t.Errorf("got %q, want %q", got, want[id])
			}
		}
		for _, kind := range []client.Kind{client.Standing, client.Direct} {
			must.Get(owner.Grant(ctx, provider.Name(), []ledger.ID{own, plain, sent}, client.GrantOptions{Kind: kind, Until: time.Now().Add(time.Hour)}))
			for id := range want {
				check(id, must.Get(provider.Info(ctx, id)).About)
			}
		}
		for _, record := range must.Get(owner.Records(ctx)) {
			if check(record.ID, record.About); !record.Access[0].Claimed.IsZero() {
				t.Error("an about took a claim")
			}
		}
	})
}

func TestSharingAgainKeepsTheLabelAndTheClaim(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		n.Stewards()
		ctx, owner := t.Context(), n.Owner()
		provider, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, client.DefaultPool, 1)
		share := func(label string) client.Access {
			return must.Get(owner.Grant(ctx, provider.Name(), ids, client.GrantOptions{Kind: client.Standing, Until: time.Now().Add(time.Minute), Label: label}))[0]
		}
		share("Policy 12")
		n.Opens(provider, ids...)
		if again := share(""); again.Claimed.IsZero() || must.Get(provider.Access(ctx))[0].Label != "Policy 12" {
			t.Fatalf("%+v", again)
		}
		must.Get(owner.Revoke(ctx, ids[0], provider.Name()))
		if stopped := must.Get(owner.Record(ctx, ids[0])).Access[0]; !stopped.Until.IsZero() {
			t.Fatalf("a revocation passes for an expiry: %+v", stopped)
		}
		if share(""); must.Get(provider.Access(ctx))[0].Label != "" {
			t.Fatal("a label outlived its revocation")
		}
		time.Sleep(2 * time.Minute)
		must.Get(owner.Renew(ctx))
		if expired := must.Get(owner.Record(ctx, ids[0])).Access[0]; expired.Until.IsZero() {
			t.Fatalf("an expiry passes for a revocation: %+v", expired)
		}
	})
}

func TestNamesForPeople(t *testing.T) {
	ctx, n := t.Context(), testnet.InProcess(t)
	heart, _ := n.Provider(testnet.Lab + ":heart")
	impostor, _ := n.Provider(testnet.Insurer)
	must.Do(heart.SetTitle(ctx, "Cardiology"))
	must.Do(heart.ReplaceKey(ctx))
	must.Do(impostor.SetTitle(ctx, "Riverside"))
	must.Do(n.Client(testnet.Admin).Admin().SetTeamTitle(ctx, crypto.Seed{1}, "ward", "Ward 3"))
	must.Do(n.Client(testnet.Admin).Admin().CreateTeam(ctx, crypto.Seed{1}, "ward"))
	config := n.Config(testnet.Hospital)
	config.Trust.Names = map[string]string{"HospitalBMSP": "Riverside"}
	c := client.New(config)
	for name, want := range map[string]string{"cardiology": heart.Name(), "Riverside": heart.Name(), "Cardiology, Riverside": heart.Name(), "ward 3": "HospitalAMSP/ward"} {
		if got := must.Get(c.ResolveProvider(ctx, name)); got != want {
			t.Errorf("%s is %s", name, got)
		}
	}
	must.Do(impostor.SetTitle(ctx, "Cardiology, Riverside"))
	if got := must.Get(c.ResolveProvider(ctx, "Cardiology, Riverside")); got != heart.Name() {
		t.Errorf("a title passed for an organisation: %s", got)
	}
	must.Do(impostor.SetTitle(ctx, "Cardiology"))
	n.Refused(testnet.Second(c.ResolveProvider(ctx, "Cardiology")), ledger.ErrInvalid)
	for _, title := range []string{"HospitalBMSP/heart", "a\nb", "\u202eevil", strings.Repeat("a", wire.MaxTitle+1), " "} {
		n.Refused(impostor.SetTitle(ctx, title), ledger.ErrInvalid)
	}

	config.Ledger = testnet.Hooks(config.Ledger, nil, testnet.On(functions.GetProviders.Name, func(call client.Call, forward func(client.Call) ([]byte, error)) ([]byte, error) {
		return []byte(strings.ReplaceAll(string(must.Get(forward(call))), "Cardiology", "Forged")), nil
	}))
	directory := must.Get(client.New(config).Directory(ctx))
	if !slices.ContainsFunc(directory, func(g client.Grantee) bool { return g.Team }) {
		t.Fatalf("%+v", directory)
	}
	for _, grantee := range directory {
		if grantee.Title == "Forged" || grantee.Team != (grantee.Title == "Ward 3") {
			t.Errorf("%+v", grantee)
		}
	}
}
