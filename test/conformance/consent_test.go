package conformance

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestLifeOfAConsent(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, seed := t.Context(), n.Pool(8, ledger.Schedule{}), crypto.NewSeed()
		owner := n.Client(testnet.Hospital).Owner(seed)
		insurer, _ := n.Provider(testnet.Insurer)
		lab, _ := n.Provider(testnet.Lab)
		ids := n.PutMany(owner, pool, 2)
		id := ids[0]
		n.Refused(n.Read(insurer, id), ledger.ErrNotGranted)

		must.Do(insurer.Request(ctx, id, "first"))
		n.Refused(insurer.Request(ctx, id, "again"), ledger.ErrExists)
		if r := must.Get(owner.Requests(ctx)); len(r) != 1 || r[0].Purpose != "first" || r[0].From.Name() != insurer.Name() {
			t.Fatalf("requests: %+v", r)
		}
		must.Do(owner.Deny(ctx, id, insurer.Name()))
		n.Refused(insurer.Wait(ctx, id), ledger.ErrNotGranted)

		must.Do(insurer.Request(ctx, id, "second"))
		must.Get(owner.Grant(ctx, insurer.Name(), ids[:1], client.GrantOptions{Until: time.Now().Add(time.Hour)}))
		must.Do(insurer.Wait(ctx, id))
		n.Opens(insurer, id)
		n.Refused(n.Read(insurer, ids[1]), ledger.ErrNotGranted)
		n.Refused(n.Read(lab, id), ledger.ErrNotGranted)

		n.Rotate(pool)
		n.Refused(n.Read(insurer, id), ledger.ErrExpired)
		must.Get(owner.Renew(ctx))
		n.Opens(insurer, id)

		revocation, err := owner.RevokeNow(ctx, id, insurer.Name())
		n.Refused(err, ledger.ErrNotReady)
		n.Refused(n.Read(insurer, id), ledger.ErrRevoked)
		must.Do(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, pool))
		if revocation.Dead || revocation.DeadIn != 3 || !must.Get(owner.RevokeNow(ctx, id, insurer.Name())).Dead || len(must.Get(owner.Renew(ctx))) > 0 {
			t.Fatalf("revocation: %+v", revocation)
		}

		// The seed alone brings it all back, through another organisation.
		var kinds []string
		for _, event := range must.Get(n.Client(testnet.Insurer).Owner(seed).History(ctx, id)) {
			if kinds = append(kinds, strings.TrimSpace(event.Kind+" "+event.Purpose)); len(event.Transaction) != 64 || time.Since(event.Time) > time.Hour {
				t.Errorf("event: %+v", event)
			}
		}
		if got := strings.Join(kinds, ", "); got != "request first, deny, request second, grant, read, renew, read, revoke" {
			t.Fatal(got)
		}
	})
}

func TestAgentCatchesUpAndFollows(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool, owner := n.Pool(8, ledger.Schedule{}), n.Owner()
		insurer, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, pool, 70)
		before := n.Height()
		must.Get(owner.Grant(t.Context(), insurer.Name(), ids[1:], client.GrantOptions{Until: time.Now().Add(time.Hour)}))
		if used := n.Height() - before; used != 2 {
			t.Errorf("69 grants took %d transactions", used)
		}
		n.Grant(owner, insurer, ids[0])
		n.Rotate(pool) // while no agent runs

		ctx, stop := context.WithCancel(t.Context())
		var agent sync.WaitGroup
		defer agent.Wait()
		defer stop()
		var checkpoint atomic.Uint64
		agent.Go(func() { owner.RunAgent(ctx, client.AgentOptions{FromBlock: before, Checkpoint: checkpoint.Store}) })
		renewed := func() bool { return n.Read(insurer, ids[1]) == nil && n.Read(insurer, ids[69]) == nil }
		n.Eventually("the agent to catch up", func() bool { return renewed() && checkpoint.Load() > before })

		seen := checkpoint.Load()
		old := insurer
		insurer, _ = n.Provider(testnet.Insurer) // its key was stolen
		n.Rotate(pool)
		n.Eventually("the agent to follow", func() bool { return renewed() && checkpoint.Load() > seen })
		n.Refused(n.Read(old, ids[1]), ledger.ErrNotGranted)
		n.Refused(n.Read(insurer, ids[0]), ledger.ErrExpired)
	})
}

func TestDeposit(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, owner := t.Context(), n.Owner()
		insurer, _ := n.Provider(testnet.Insurer)
		address := must.Get(client.ParseAddress(must.Get(owner.Address(ctx)).Encode()))
		var second client.Call
		_, _ = n.Hooked(testnet.Lab, testnet.Drop("Publish", &second), nil).Deposit(ctx, address, testnet.Files(1)[0], client.PutOptions{})
		lab := n.Client(testnet.Lab)
		id := must.Get(lab.Deposit(ctx, address, testnet.Files(1)[0], client.PutOptions{}))

		n.Refused(testnet.Second(lab.Deposit(ctx, address, testnet.Files(1)[0], client.PutOptions{})), ledger.ErrExists)
		refuse(n, "a second deposit", testnet.Lab, second, ledger.ErrExists)
		signer, ledgerID := depositorKey(address), must.Get(lab.LedgerID(ctx))
		record := must.Get(lab.Entry(ctx, id)).Record
		if record.Deposit.Key != ledger.PublicKey(signer[32:]) {
			t.Fatal("that is not the depositor's key")
		}
		tombstone, order := ledger.Tombstone{Record: id}, wire.Order{Action: wire.Grant, Record: id, Provider: insurer.Name(), Sealed: []byte{1}}
		tombstone.Signature = ed25519.Sign(signer, tombstone.SignedBytes(ledgerID, &record))
		order.Sign(ledgerID, signer)
		refuse(n, "the depositor's erasure", testnet.Lab, testnet.Call("Erase", nil, string(must.Get(json.Marshal(tombstone)))), ledger.ErrBadSignature)
		refuse(n, "the depositor's grant", testnet.Lab, testnet.Call("Consent", must.Get(json.Marshal([]wire.Order{order}))), ledger.ErrBadSignature)

		n.Grant(owner, insurer, id)
		for _, reader := range []testnet.Reader{owner, insurer} {
			if n.Opens(reader, id); *must.Get(reader.Open(ctx, id)).Origin != lab.Identity() {
				t.Fatal("the origin is not the lab")
			}
		}
	})
}

// Even where one peer's word is all that there is, signatures and control shards catch these.
func TestALyingPeerIsCaughtBeforeAnythingIsUnlocked(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, seed := t.Context(), n.Pool(8, ledger.Schedule{}), crypto.NewSeed()
		doctor, _ := n.Provider(testnet.Hospital)
		other, _ := n.Provider(testnet.Admin)
		ids := n.PutMany(n.Client(testnet.Hospital).Owner(seed), pool, 2)
		oldKey := n.Keys(ids[0])[0]
		n.Rotate(pool)
		forger := client.Credentials(testnet.InProcess(t).Sim.Issue("HospitalAMSP", strings.TrimPrefix(doctor.Name(), "HospitalAMSP/"), "client"))
		ledgerID := must.Get(n.Client(testnet.Lab).LedgerID(ctx))

		for what, lie := range map[string]func(*wire.Basis){
			"a swapped provider key": func(b *wire.Basis) { b.Provider.Key[0] ^= 1 },
			"another provider's key": func(b *wire.Basis) {
				*b.Provider = testnet.Decode[wire.Registration](n.Query("GetProvider", other.Name()))
			},
			"a certificate from another CA": func(b *wire.Basis) { b.Provider.By = must.Get(forger.Attest(b.Provider.SignedBytes(ledgerID))) },
			"another record's key":          func(b *wire.Basis) { b.Keys[0] = n.Keys(ids[1])[0] },
			"an old epoch's key and shard":  func(b *wire.Basis) { b.Keys[0] = oldKey },
			"a changed record":              func(b *wire.Basis) { b.Views[0].Record.ControlShard[0] ^= 1 },
			"no keys":                       func(b *wire.Basis) { b.Keys = nil },
			"no pools":                      func(b *wire.Basis) { b.Pools = nil },
		} {
			var sent client.Call
			_, err := n.Trusting(testnet.Hospital, testnet.Drop("Consent", &sent), testnet.Lie("GetBasis", lie)).Owner(seed).Grant(ctx, doctor.Name(), ids[:1], client.GrantOptions{})
			if sent.Function != "" || !slices.Contains([]ledger.Code{ledger.ErrIntegrity, ledger.ErrBadControlShard, ledger.ErrBadSignature}, ledger.CodeOf(err)) {
				t.Errorf("%s: %v", what, err)
			}
		}
		n.Grant(n.Trusting(testnet.Hospital, nil, testnet.Lie("GetBasis", func(*wire.Basis) {})).Owner(seed), doctor, ids[0])
		n.Opens(doctor, ids[0])
	})
}

func TestAGrantIsUselessForAnother(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		owner := n.Owner()
		insurer, seed := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, client.DefaultPool, 2)
		n.Grant(owner, insurer, ids...)
		sealed := sealedGrant(n, ids[0])
		moved := n.Trusting(testnet.Insurer, nil, testnet.Lie("GetGrants", func(g *[]wire.Held) { (*g)[0].Order.Sealed = bytes.Clone(sealed) })).Provider(seed)
		n.Opens(moved, ids[0])
		n.Refused(n.Read(moved, ids[1]), ledger.ErrNotGranted)

		// Even with the insurer's key file, another name cannot open it.
		stolen := n.Hooked(testnet.Lab, nil, testnet.On("GetGrants", func(call client.Call, _ func(client.Call) ([]byte, error)) ([]byte, error) {
			return n.Config(testnet.Insurer).Ledger.Evaluate(t.Context(), call)
		})).Provider(seed)
		n.Refused(n.Read(stolen, ids[0]), ledger.ErrNotGranted)
	})
}

func TestFindingRecordsDoesNotDependOnTheLedgersSize(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		seed := crypto.NewSeed()
		n.PutMany(n.Client(testnet.Hospital).Owner(seed), client.DefaultPool, 3)
		calls := func() (functions []string) {
			c := n.Hooked(testnet.Insurer, nil, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
				functions = append(functions, call.Function+strings.Join(call.Args, ""))
				return send(call)
			})
			if found := must.Get(c.Owner(seed).Records(t.Context())); len(found) != 3 {
				t.Fatalf("found %d", len(found))
			}
			return functions
		}
		before := calls()
		n.PutMany(n.Owner(), client.DefaultPool, 300)
		if !slices.Equal(before, calls()) {
			t.Fatal("other people's records changed the owner's queries")
		}
	})
}

func TestOneProviderCannotFloodAnOwner(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, owner := t.Context(), n.Owner()
		provider, _ := n.Provider("hospital-b-admin") // a name that no other test asks with
		ids := n.PutMany(owner, client.DefaultPool, ledger.MaxOpenRequests+1)
		n.Refused(provider.Request(ctx, ids[0], strings.Repeat("x", ledger.MaxPurpose+1)), ledger.ErrLimit)
		if n.Sim == nil && !testnet.Thorough() {
			ids = ids[:2] // the limit on all records takes a block for each
		}
		for _, id := range ids[1:] {
			must.Do(provider.Request(ctx, id, "please"))
		}
		if len(ids) > ledger.MaxOpenRequests {
			n.Refused(provider.Request(ctx, ids[0], "please"), ledger.ErrLimit)
		}
		for range ledger.MaxDenials - 1 {
			must.Do(owner.Deny(ctx, ids[1], provider.Name()))
			must.Do(provider.Request(ctx, ids[1], "please"))
		}
		must.Do(provider.Withdraw(ctx, ids[1]))
		n.Refused(provider.Request(ctx, ids[1], "please"), ledger.ErrLimit)
		n.Grant(owner, provider, ids...)
	})
}

func TestReportedReadsCannotCrowdOutTheOwner(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		owner := n.Owner()
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, n.Pool(4, ledger.Schedule{}))
		n.Grant(owner, insurer, id)
		for range 12 {
			n.Opens(insurer, id)
		}
		if events := must.Get(owner.History(t.Context(), id)); len(events) != 1+10 {
			t.Fatalf("%d events", len(events))
		}
	})
}

func TestAReplacedKeyAsksAgain(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		owner := n.Owner()
		lost, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, n.Pool(4, ledger.Schedule{}))
		n.Grant(owner, lost, id)
		insurer, _ := n.Provider(testnet.Insurer)
		n.Refused(insurer.Wait(t.Context(), id), ledger.ErrNotGranted)
		n.Grant(owner, insurer, id)
		must.Do(insurer.Wait(t.Context(), id))
		n.Opens(insurer, id)
	})
}
