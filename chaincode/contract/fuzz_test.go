package contract_test

import (
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// FuzzCalls starts from every call of a real story. The rules themselves are tested in test/conformance.
func FuzzCalls(f *testing.F) {
	ctx, n := f.Context(), testnet.InProcess(f)
	seeded := map[string]bool{}
	note := func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		f.Add(call.Function, strings.Join(call.Args, "\n"), call.Private)
		seeded[call.Function] = true
		return send(call)
	}
	c := n.Hooked(testnet.KeeperA, note, note)
	owner, provider := c.Owner(crypto.Seed{}), c.Provider(crypto.Seed{})
	must.Do(provider.Register(ctx))
	ids := n.PutMany(owner, client.DefaultPool, 2)
	must.Get(c.Keeper().Rotate(ctx, client.DefaultPool))
	must.Do(provider.Request(ctx, ids[0], "why"))
	n.Grant(owner, provider, ids...)
	n.Opens(provider, ids[0])
	seedTeamsAndClaims(n, note, owner, provider, ids[1])
	must.Get(owner.History(ctx, ids[0]))
	must.Get(owner.Address(ctx))
	must.Get(owner.Erase(ctx, ids[1]))
	must.Get(owner.Erase(ctx, n.PutMany(owner, client.DefaultPool, 33)[1]))
	must.Get(c.Auditor().Audit(ctx, client.AuditOptions{}))

	for _, function := range []string{"CreateTeam", "AddMember", "RegisterSteward", "Claim", "Answer", "GetTask", functions.Agree.Name} {
		if !seeded[function] {
			f.Errorf("the story makes no call of %s", function)
		}
	}
	peers := []client.Ledger{n.Config(testnet.KeeperA).Ledger, n.Config(testnet.Admin).Ledger}
	f.Fuzz(func(t *testing.T, function, args string, private []byte) {
		call := client.Call{Function: function, Args: strings.Split(args, "\n"), Private: private}
		for _, peer := range peers {
			if _, err := peer.Evaluate(t.Context(), call); err != nil && strings.Contains(err.Error(), "internal error: ") && ledger.CodeOf(err) == "" {
				t.Fatal(err)
			}
		}
	})
}

// seedTeamsAndClaims runs no steward, so that nothing changes the ledger while it is fuzzed.
func seedTeamsAndClaims(n *testnet.Net, note testnet.Hook, owner *client.Owner, provider *client.Provider, id ledger.ID) {
	ctx, admin := n.Context(), n.Hooked(testnet.Admin, note, note).Admin()
	must.Do(admin.CreateTeam(ctx, crypto.Seed{1}, "ward"))
	must.Do(admin.AddMember(ctx, crypto.Seed{1}, "ward", provider.Name()))
	for _, keeper := range []string{testnet.KeeperA, testnet.KeeperB} {
		must.Do(n.Hooked(keeper, note, note).Keeper().ReplaceSteward(ctx, crypto.Seed{2}))
	}
	must.Get(owner.Revoke(ctx, id, provider.Name()))
	n.Stand(owner, "HospitalAMSP/ward", time.Hour, id)
	peer := testnet.Hooks(n.Config(testnet.KeeperA).Ledger, note, note)
	must.Get(peer.Submit(ctx, n.Capture(testnet.KeeperA, "Claim", func(c *client.Client) { _, _ = c.Provider(crypto.Seed{}).Open(ctx, id) })))
	claim := testnet.Decode[[]wire.Queued](n.Query("GetClaims", ""))[0].ID
	must.Get(peer.Evaluate(ctx, testnet.Call("GetTask", nil, claim)))
	must.Get(peer.Submit(ctx, testnet.Call("Answer", []byte{1}, claim)))
	must.Get(peer.Evaluate(ctx, testnet.Call(functions.Agree.Name, nil, "nonce", "GetAnswers", `["`+claim.String()+`"]`)))
}
