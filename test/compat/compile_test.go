package compat

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const probe = `package consent

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func _(ctx context.Context, o Owner, c *calls.Caller, store *ciphertexts.Store, grant sealed.Grant, id ledger.ID) {
	heard, _ := calls.Query(ctx, c.OnePeer(), functions.GetProvider.Call("name"))
	agreed, _ := calls.Agree(ctx, c, functions.GetProvider.Call("name"))
	_, _ = heard, agreed
	STATEMENT
}

var _ wire.Outcome
`

// Each wrong statement has a right twin, so that only the mistake can be what the compiler refuses.
func TestTheCompilerRefuses(t *testing.T) {
	cases := []struct{ mistake, wrong, right, says string }{
		{"a wrong name", `functions.GetRekord.Call(id)`, `functions.GetRecord.Call(id)`, "undefined"},
		{"a wrong argument", `functions.GetRecord.Call(id.String())`, `functions.GetRecord.Call(id)`, "cannot use"},
		{"no private input", `functions.GetBasis.Call("name")`, `functions.GetBasis.Call("name", nil)`, "not enough arguments"},
		{"a query that is submitted", `calls.Submit(ctx, c, calls.Once, functions.GetPool.Call("p"))`, `calls.Submit(ctx, c, calls.Once, functions.Sweep.Call("p"))`, "does not match"},
		{
			"a key sealed on one peer's word", `grant.SealTo(heard.Key, nil)`,
			`grant.SealTo(calls.Part(agreed, func(r wire.Registration) ledger.PublicKey { return r.Key }), nil)`, "cannot use heard.Key",
		},
		{"a home-made agreement", `grant.SealTo(sealed.Recipient{heard.Key}, nil)`, `grant.SealTo(sealed.Recipient{}, nil)`, "unexported field"},
		{
			"a grant on one peer's account", `basis, _ := o.Catalogue.Basis(ctx, c.OnePeer(), nil, ""); o.grant(ctx, "", "", wire.Direct, basis, nil)`,
			`basis, _ := o.Catalogue.AgreedBasis(ctx, nil, ""); o.grant(ctx, "", "", wire.Direct, basis, nil)`, "cannot use basis",
		},
		{"a blob deleted on one peer's word", `store.DeleteErased(ctx, nil, wire.Outcome{})`, `store.DeleteErased(ctx, nil, calls.Agreed[wire.Outcome]{})`, "cannot use"},
	}
	build := func(statement string) (string, error) {
		dir := t.TempDir()
		source, overlay := filepath.Join(dir, "probe.go"), filepath.Join(dir, "overlay.json")
		must.Do(os.WriteFile(source, []byte(strings.Replace(probe, "STATEMENT", statement, 1)), 0o600))
		replace := map[string]string{filepath.Join(testnet.Root(), "client/internal/consent/probe.go"): source}
		must.Do(os.WriteFile(overlay, must.Get(json.Marshal(map[string]any{"Replace": replace})), 0o600))
		output, err := exec.Command("go", "build", "-overlay", overlay, module+"client/internal/consent").CombinedOutput()
		return string(output), err
	}
	var right []string
	for _, c := range cases {
		if output, err := build(c.wrong); err == nil || !strings.Contains(output, c.says) {
			t.Errorf("%s: %v %s", c.mistake, err, output)
		}
		right = append(right, c.right)
	}
	if output, err := build(strings.Join(right, "\n")); err != nil {
		t.Error(output)
	}
}
