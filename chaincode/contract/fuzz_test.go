package contract_test

import (
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// FuzzCalls starts from every call of a real story. The rules themselves are tested in test/conformance.
func FuzzCalls(f *testing.F) {
	ctx, n := f.Context(), testnet.InProcess(f)
	note := func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		f.Add(call.Function, strings.Join(call.Args, "\n"), call.Private)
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
	must.Get(owner.History(ctx, ids[0]))
	must.Get(owner.Address(ctx))
	must.Get(owner.Erase(ctx, ids[1]))
	must.Get(owner.Erase(ctx, n.PutMany(owner, client.DefaultPool, 33)[1]))
	must.Get(c.Auditor().Audit(ctx, client.AuditOptions{}))

	peer := n.Config(testnet.KeeperA).Ledger
	f.Fuzz(func(t *testing.T, function, args string, private []byte) {
		call := client.Call{Function: function, Args: strings.Split(args, "\n"), Private: private}
		if _, err := peer.Evaluate(t.Context(), call); err != nil && strings.HasPrefix(err.Error(), "internal error") {
			t.Fatal(err)
		}
	})
}
