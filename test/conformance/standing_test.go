package conformance

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func story(n *testnet.Net, owner *client.Owner, id ledger.ID) string {
	return strings.Join(lists.Map(must.Get(owner.History(n.Context(), id)), func(e client.Event) string { return strings.TrimSpace(e.Kind + " " + e.Member) }), ", ")
}

func TestAStandingGrantKeepsItsDate(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, owner := t.Context(), n.Pool(4, ledger.Schedule{}), n.Owner()
		insurer, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, pool, 100)
		n.Refused(testnet.Second(owner.Grant(ctx, insurer.Name(), ids[:1], client.GrantOptions{Kind: client.Standing})), ledger.ErrNoStanding)
		n.Stewards()
		n.Stand(owner, insurer.Name(), time.Hour, ids[2:]...)
		must.Get(owner.Grant(ctx, insurer.Name(), ids[:1], client.GrantOptions{Kind: client.Strongest}))
		n.Rotate(pool)
		n.Rotate(pool)
		n.Refused(n.Read(insurer, ids[0]), ledger.ErrExpired) // it had no date

		before := n.Height()
		for _, opened := range insurer.OpenAll(ctx, ids[2:]) {
			if must.Do(opened.Err); !slices.Equal(must.Get(opened.Document.Bytes(ctx)), testnet.Content(opened.Document.Name)) {
				t.Fatal("other bytes")
			}
		}
		if used := n.Height() - before; used > 1+3 {
			t.Errorf("98 claims took %d blocks", used)
		}
		if changed := must.Get(owner.Renew(ctx)); len(changed) > 0 || story(n, owner, ids[2]) != "grant, claim" {
			t.Errorf("the agent changed %v; the history is %s", changed, story(n, owner, ids[2]))
		}

		until := time.Now().Add(3 * time.Second)
		n.Stand(owner, insurer.Name(), time.Until(until), ids[1])
		n.Opens(insurer, ids[1])
		time.Sleep(time.Until(until) + 10*time.Millisecond)
		n.Refused(n.Read(insurer, ids[1]), ledger.ErrExpired)
	})
}

func TestTheOwnerIsToldOfEveryKeyReleased(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, seed := t.Context(), n.Pool(4, ledger.Schedule{}), crypto.NewSeed()
		owner := n.Client(testnet.Hospital).Owner(seed)
		n.Stewards()
		insurer, _ := n.Provider(testnet.Insurer)
		colleague, _ := n.Provider("insurer-admin")
		ids := n.PutMany(owner, pool, 4)
		claimed, byColleague, direct, raced := ids[0], ids[1], ids[2], ids[3]
		deposited := must.Get(n.Client(testnet.Insurer).Deposit(ctx, must.Get(owner.Address(ctx)), testnet.Files(1)[0], client.PutOptions{Pool: pool}))
		n.Grant(owner, insurer, direct)
		n.Stand(owner, insurer.Name(), time.Hour, claimed)
		n.Stand(owner, colleague.Name(), time.Hour, byColleague)
		n.Opens(insurer, claimed)
		n.Opens(colleague, byColleague)
		if r := must.Get(owner.Revoke(ctx, claimed, insurer.Name())); r.Dead || r.DeadIn != 2 {
			t.Errorf("a key was claimed in this epoch: %+v", r)
		}
		n.Rotate(pool)
		n.Stand(owner, insurer.Name(), time.Hour, append(ids, deposited)...)
		for id, released := range map[ledger.ID]bool{claimed: true, byColleague: true, direct: false, deposited: false} {
			if r := must.Get(owner.Revoke(ctx, id, insurer.Name())); r.NeverReleased || r.Released.IsZero() == released {
				t.Errorf("%+v", r)
			}
		}

		raceOnce := true
		receipt := must.Get(n.Hooked(testnet.Hospital, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if raceOnce {
				raceOnce = false
				n.Opens(insurer, raced)
			} else if call.Function == "Erase" {
				n.Refused(n.Read(insurer, raced), ledger.ErrRevoked)
			}
			return send(call)
		}, nil).Owner(seed).Erase(ctx, raced))
		if len(receipt.Claims) != 1 || receipt.Claims[0].Provider != insurer.Name() {
			t.Errorf("%+v", receipt)
		}
	})
}

func TestTeams(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, owner, admin, adminSeed := t.Context(), n.Owner(), n.Client("insurer-admin").Admin(), crypto.NewSeed()
		n.Stewards()
		clerk, _ := n.Provider(testnet.Insurer)
		outsider, _ := n.Provider(testnet.Lab)
		pool := n.Pool(4, ledger.Schedule{})
		id, team := n.Put(owner, pool), "InsurerMSP/"+pool
		must.Do(admin.CreateTeam(ctx, adminSeed, team))
		n.Refused(admin.CreateTeam(ctx, adminSeed, clerk.Name()), ledger.ErrInvalid)
		n.Refused(admin.AddMember(ctx, adminSeed, team, outsider.Name()), ledger.ErrForbidden)
		refuse(n, "a clerk adding itself", testnet.Insurer, testnet.Call("AddMember", []byte{1}, team, clerk.Name()), ledger.ErrForbidden)
		n.Refused(testnet.Second(owner.Grant(ctx, team, []ledger.ID{id}, client.GrantOptions{})), ledger.ErrInvalid)
		n.Stand(owner, team, time.Hour, id)

		n.Refused(n.Read(clerk, id), ledger.ErrNotGranted)
		must.Do(admin.AddMember(ctx, adminSeed, team, clerk.Name()))
		n.Opens(clerk, id)
		grant := held(n, id)
		must.Do(admin.RemoveMember(ctx, team, clerk.Name()))
		n.Refused(n.Read(clerk, id), ledger.ErrNotGranted)
		refuse(n, "a claim by one who has left", testnet.Insurer, claimOf(grant), ledger.ErrNotGranted)
		if got := story(n, owner, id); got != "grant, claim "+clerk.Name() {
			t.Error(got)
		}
	})
}

func claimOf(grant wire.Held) client.Call {
	return testnet.Call("Claim", must.Get(json.Marshal(wire.KeyRequest{
		Pool: grant.Entry.Record.Pool, Epoch: grant.Epoch, Key: crypto.NewSeed().Keyring(ledger.Hash{}).ProviderKey().Public(),
		Records: []wire.Claimed{{Record: grant.Order.Record, Provider: grant.Order.Provider, Sequence: grant.Order.Sequence}},
	})))
}

func TestStandingRefusals(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, seed := t.Context(), n.Pool(4, ledger.Schedule{}), crypto.NewSeed()
		owner, ledgerID := n.Client(testnet.Hospital).Owner(seed), must.Get(n.Client(testnet.Lab).LedgerID(ctx))
		n.Stewards()
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, pool)
		keyring, counter := n.KeysOf(seed, id)
		dropped := func() (call client.Call) {
			_, _ = n.Hooked(testnet.Hospital, testnet.Drop("Consent", &call), nil).Owner(seed).Grant(ctx, insurer.Name(), []ledger.ID{id}, client.GrantOptions{Kind: client.Standing, Until: time.Now().Add(time.Hour)})
			return call
		}
		first, second := dropped(), dropped()
		changed := func(sign bool, change func(*wire.Order)) client.Call {
			return testnet.Call("Consent", testnet.Edit(first.Private, func(orders *[]wire.Order) {
				if change(&(*orders)[0]); sign {
					(*orders)[0].Sign(ledgerID, keyring.SigningKey(counter))
				}
			}))
		}
		other := testnet.Decode[[]wire.Order](second.Private)[0]
		for what, change := range map[string]func(*wire.Order){
			"a later date":              func(o *wire.Order) { o.Until = o.Until.Add(time.Hour) },
			"a direct grant":            func(o *wire.Order) { o.Standing = nil },
			"another attempt's share":   func(o *wire.Order) { o.Standing.Shares[0].Sealed = other.Standing.Shares[0].Sealed },
			"the same, with its digest": func(o *wire.Order) { o.Standing.Shares[0] = other.Standing.Shares[0] },
			"another attempt's b":       func(o *wire.Order) { o.Sealed = other.Sealed },
		} {
			refuse(n, what, testnet.Insurer, changed(false, change), ledger.ErrBadSignature)
		}
		refuse(n, "a threshold of one", testnet.Insurer, changed(true, func(o *wire.Order) { o.Standing.Threshold = 1 }), ledger.ErrInvalid)
		refuse(n, "one organisation twice", testnet.Insurer, changed(true, func(o *wire.Order) { o.Standing.Shares[1] = o.Standing.Shares[0] }), ledger.ErrInvalid)
		n.Rotate(pool)
		refuse(n, "an order of the last epoch", testnet.Insurer, first, ledger.ErrStale)

		n.Stand(owner, insurer.Name(), time.Hour, id)
		grant := held(n, id)
		refuse(n, "another's claim", testnet.Lab, claimOf(grant), ledger.ErrNotGranted)
		n.Refused(testnet.Second(n.Config(testnet.Insurer).Ledger.Evaluate(ctx, testnet.Call("GetGrant", nil, id))), ledger.ErrNotGranted)
		uncommitted := claimOf(grant)
		must.Get(n.Config(testnet.Insurer).Ledger.Endorse(ctx, uncommitted))
		task := testnet.Call("GetTask", nil, wire.ClaimID(ledgerID, insurer.Name(), testnet.Decode[wire.KeyRequest](uncommitted.Private).Key))
		n.Refused(testnet.Second(n.Config(testnet.KeeperA).Ledger.Evaluate(ctx, task)), ledger.ErrNotFound)
		submit(n, testnet.Insurer, uncommitted)
		n.Refused(testnet.Second(n.Config(testnet.Insurer).Ledger.Submit(ctx, testnet.Call("Answer", []byte{1}, task.Args[0]))), ledger.ErrForbidden)
	})
}

func TestAnOwnerCountsOnlyStewardsThatItCanVerify(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, seed, standing := t.Context(), crypto.NewSeed(), client.GrantOptions{Kind: client.Standing}
		n.Stewards()
		doctor, _ := n.Provider(testnet.Hospital)
		ids := n.PutMany(n.Client(testnet.Hospital).Owner(seed), n.Pool(4, ledger.Schedule{}), 1)
		for _, lie := range []func(*wire.Basis){
			func(*wire.Basis) {}, // it has no roots for the other two
			func(b *wire.Basis) {
				own := b.Stewards[slices.IndexFunc(b.Stewards, func(s wire.Steward) bool { return s.By.Organisation == "HospitalAMSP" })]
				b.Stewards = []wire.Steward{own, own, own}
			},
		} {
			n.Refused(testnet.Second(n.Trusting(testnet.Hospital, nil, testnet.Lie("GetBasis", lie)).Owner(seed).Grant(ctx, doctor.Name(), ids, standing)), ledger.ErrNoStanding)
		}
	})
}
