package conformance

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"strings"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// refuse requires a named error and no new block. It tries again if there is one, which may be a steward's tidying up.
func refuse(n *testnet.Net, what, profile string, call client.Call, want ledger.Code) {
	n.Helper()
	for tries := 1; ; tries++ {
		before := n.Height()
		_, err := n.Config(profile).Ledger.Submit(n.Context(), call)
		if ledger.CodeOf(err) == want && n.Height() == before {
			return
		} else if ledger.CodeOf(err) != want || tries == 5 {
			n.Errorf("%s: got %q (%v), want %q and no change", what, string(ledger.CodeOf(err)), err, string(want))
			return
		}
	}
}

// submit sends a call again if it loses a race, as to a keeper's tick, since every client does that.
func submit(n *testnet.Net, profile string, call client.Call) {
	var err error
	n.Eventually(call.Function+" to win its race", func() bool {
		_, err = n.Config(profile).Ledger.Submit(n.Context(), call)
		return ledger.CodeOf(err) != ledger.ErrConflict
	})
	if err != nil {
		n.Fatalf("%s: %v", call.Function, err)
	}
}

func outsideSubgroup() []byte {
	var u bls.E2
	jacobian := bls.GeneratePointNotInG2(*u.SetOne())
	encoded := new(bls.G2Affine).FromJacobian(&jacobian).Bytes()
	return encoded[:]
}

func TestPublishRefusals(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool, seed := n.Pool(8, ledger.Schedule{}), crypto.NewSeed()
		var honest client.Call
		_, _ = n.Hooked(testnet.Hospital, testnet.Drop("Publish", &honest), nil).Owner(seed).Put(t.Context(), client.FileOf("a", []byte("abc")), client.PutOptions{Pool: pool, Inline: true})
		ledgerID := must.Get(n.Client(testnet.Hospital).LedgerID(t.Context()))
		keyring, counter := n.KeysOf(seed, testnet.Decode[[]ledger.Record]([]byte(honest.Args[2]))[0].ID)

		record := func(signFor *ledger.Hash, change func(*ledger.Record)) client.Call {
			return testnet.Call("Publish", honest.Private, pool, honest.Args[1], string(testnet.Edit([]byte(honest.Args[2]), func(records *[]ledger.Record) {
				r := &(*records)[0]
				if change(r); signFor != nil {
					r.Signature = ed25519.Sign(keyring.SigningKey(counter), r.SignedBytes(*signFor))
				}
			})))
		}
		private := func(change func(*wire.Submission)) client.Call {
			call := honest
			call.Private = testnet.Edit(honest.Private, func(s *[]wire.Submission) { change(&(*s)[0]) })
			return call
		}
		key := func(b []byte) client.Call { return private(func(s *wire.Submission) { s.Key = b }) }
		for what, c := range map[string]struct {
			call client.Call
			want ledger.Code
		}{
			"a wrong control shard":       {record(&ledgerID, func(r *ledger.Record) { r.ControlShard[0] ^= 1 }), ledger.ErrBadControlShard},
			"another key":                 {key(crypto.Origin().Bytes()[crypto.ShardSize:]), ledger.ErrBadControlShard},
			"a bad signature":             {record(nil, func(r *ledger.Record) { r.Signature[0] ^= 1 }), ledger.ErrBadSignature},
			"a change after signing":      {record(nil, func(r *ledger.Record) { r.PlaintextDigest[0] ^= 1 }), ledger.ErrBadSignature},
			"another ledger's signature":  {record(new(ledger.Hash), func(*ledger.Record) {}), ledger.ErrBadSignature},
			"another's ID":                {record(&ledgerID, func(r *ledger.Record) { r.ID[0] ^= 1 }), ledger.ErrBadSignature},
			"the wrong width":             {record(&ledgerID, func(r *ledger.Record) { r.Width++ }), ledger.ErrInvalid},
			"a malformed point":           {key(bytes.Repeat([]byte{0x9f}, crypto.KeySize)), ledger.ErrBadPoint},
			"a short point":               {key([]byte{0x80}), ledger.ErrBadPoint},
			"the identity":                {key(append([]byte{0xc0}, make([]byte, crypto.KeySize-1)...)), ledger.ErrBadPoint},
			"a point outside the group":   {key(outsideSubgroup()), ledger.ErrBadPoint},
			"another note":                {private(func(s *wire.Submission) { s.Note[0] ^= 1 }), ledger.ErrInvalid},
			"another inline ciphertext":   {private(func(s *wire.Submission) { s.Inline[0] ^= 1 }), ledger.ErrInvalid},
			"an old revision":             {testnet.Call("Publish", honest.Private, pool, 0, honest.Args[2]), ledger.ErrStale},
			"no transient data":           {testnet.Call("Publish", nil, pool, honest.Args[1], honest.Args[2]), ledger.ErrInvalid},
			"more records than the limit": {testnet.Call("Publish", honest.Private, pool, honest.Args[1], "["+strings.Repeat("{},", wire.MaxPublish)+"{}]"), ledger.ErrLimit},
		} {
			refuse(n, what, testnet.Hospital, c.call, c.want)
		}
		refuse(n, "a non-member", testnet.Regulator, honest, ledger.ErrForbidden)
		submit(n, testnet.Hospital, honest)
		refuse(n, "a replay", testnet.Lab, honest, ledger.ErrExists)
		must.Get(n.Client(testnet.Lab).Link(t.Context(), pool))
	})
}

func TestConsentRefusals(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, seed := t.Context(), crypto.NewSeed()
		owner, ledgerID := n.Client(testnet.Hospital).Owner(seed), must.Get(n.Client(testnet.Hospital).LedgerID(ctx))
		insurer, _ := n.Provider(testnet.Insurer)
		lab, _ := n.Provider(testnet.Lab)
		ids := n.PutMany(owner, client.DefaultPool, 2)
		var grant, erase, register client.Call
		_, _ = n.Hooked(testnet.Hospital, testnet.Drop("Consent", &grant), nil).Owner(seed).Grant(ctx, insurer.Name(), ids[:1], client.GrantOptions{})
		_, _ = n.Hooked(testnet.Hospital, testnet.Drop("Erase", &erase), nil).Owner(seed).Erase(ctx, ids[0])
		_ = n.Hooked(testnet.Lab, testnet.Drop("RegisterProvider", &register), nil).Provider(crypto.NewSeed()).ReplaceKey(ctx)
		stranger := crypto.NewSeed().Keyring(ledgerID).SigningKey(0)

		for what, change := range map[string]func(*wire.Order){
			"a grant by a stranger":      func(o *wire.Order) { o.Sign(ledgerID, stranger) },
			"a grant for another":        func(o *wire.Order) { o.Provider = lab.Name() },
			"a grant of another record":  func(o *wire.Order) { o.Record = ids[1] },
			"a grant with other content": func(o *wire.Order) { o.Sealed[0] ^= 1 },
		} {
			refuse(n, what, testnet.Insurer, testnet.Call("Consent", testnet.Edit(grant.Private, func(o *[]wire.Order) { change(&(*o)[0]) })), ledger.ErrBadSignature)
		}
		n.Refused(testnet.Second(n.Owner().Grant(ctx, insurer.Name(), ids, client.GrantOptions{})), ledger.ErrForbidden)
		submit(n, testnet.Lab, grant) // any member may relay
		must.Get(owner.Revoke(ctx, ids[0], insurer.Name()))
		refuse(n, "a replayed grant", testnet.Insurer, grant, ledger.ErrReplayed)

		other := testnet.Edit([]byte(erase.Args[0]), func(t *ledger.Tombstone) { t.Record = ids[1] })
		refuse(n, "erasing another record", testnet.Hospital, testnet.Call("Erase", nil, string(other)), ledger.ErrBadSignature)
		pass := wire.Pass{Record: ids[0], Signature: ed25519.Sign(stranger, wire.PassBytes(ledgerID, ids[0], insurer.Name()))}
		refuse(n, "a stranger's look at the history", testnet.Insurer, testnet.Call("GetHistory", must.Get(json.Marshal(pass)), 0), ledger.ErrForbidden)

		refuse(n, "registering another's key", testnet.Insurer, register, ledger.ErrForbidden)
		submit(n, testnet.Lab, register)
		refuse(n, "a replayed registration", testnet.Lab, register, ledger.ErrReplayed)
	})
}

func TestRoles(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, name := t.Context(), n.Pool(8, ledger.Schedule{})
		id := n.Put(n.Owner(), name)
		n.Refused(testnet.Second(n.Client(testnet.Hospital).Keeper().Rotate(ctx, name)), ledger.ErrForbidden)
		n.Refused(testnet.Second(n.Client(testnet.Admin).Keeper().Rotate(ctx, name)), ledger.ErrForbidden)
		must.Do(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, name))
		pool := must.Get(n.Client(testnet.Lab).Pool(ctx, name))
		for _, call := range []client.Call{
			testnet.Call("Setup", nil), testnet.Call("CreatePool", nil, "{}"), testnet.Call("TunePool", nil, name, "{}"),
			testnet.Call("AddKeeper", nil, "me"), testnet.Call("RemoveKeeper", nil, "me"), testnet.Call("BeginRotation", nil, name, pool.Revision, "00"),
			testnet.Call("PrepareShards", []byte{1}, name, pool.Revision, 0), testnet.Call("PrepareKeys", []byte{1}, name, pool.Revision, 0),
			testnet.Call("FinishRotation", nil, name, pool.Revision), testnet.Call("AbortRotation", nil, name, pool.Revision),
			testnet.Call("CommitRotation", nil, name, pool.Revision),
		} {
			refuse(n, call.Function+" by a plain member", testnet.Hospital, call, ledger.ErrForbidden)
		}
		refuse(n, "a second Setup", testnet.Admin, testnet.Call("Setup", nil), ledger.ErrExists)
		ids := `["` + id.String() + `"]`
		for _, call := range []client.Call{
			testnet.Call("GetShards", nil, name, 1, 1), testnet.Call("GetKeyPages", nil, name, 1, 0, 1), testnet.Call("GetKeys", nil, ids), testnet.Call("GetGrant", nil, id),
			testnet.Call("GetInbox", nil, ""), testnet.Call("Link", nil, name, ids), testnet.Call("Sweep", nil, name), testnet.Call("VerifyControlShards", nil, 1, 1),
		} {
			refuse(n, call.Function+" from outside the collection", testnet.Regulator, call, ledger.ErrForbidden)
		}
		report := must.Get(n.Client(testnet.Regulator).Auditor().Audit(ctx, client.AuditOptions{}))
		if len(report.Faults) > 0 || report.Checked.Blocks == 0 || report.Checked.Keys > 0 || !strings.Contains(strings.Join(report.NotChecked, ""), "outside the private collection") {
			t.Fatalf("the regulator's report: %+v", report)
		}
	})
}
