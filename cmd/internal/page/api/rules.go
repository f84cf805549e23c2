package api

import (
	"cmp"
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/export"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// These routes are about a whole patient: their rules, who can see what, and taking everything along.

func (a *API) previewRule(ctx context.Context, x *exchange, terms client.RuleTerms) ([]ledger.ID, error) {
	return x.Owner.PreviewRule(ctx, terms)
}

// addRule succeeds once the rule stands. Its count says how many grants wait.
func (a *API) addRule(ctx context.Context, x *exchange, terms client.RuleTerms) (client.Rule, error) {
	rule, err := x.Owner.AddRule(ctx, terms)
	if rule.ID != (ledger.ID{}) {
		return rule, nil
	}
	return rule, InOwnWords(err)
}

type idForm struct {
	ID ledger.ID `json:"id"`
}

// endRule succeeds once access has ended. Without Still, the rest is left to tend.
func (a *API) endRule(ctx context.Context, x *exchange, f idForm) (client.Ending, error) {
	hasEnded := false
	ending, err := x.Owner.EndRule(ctx, f.ID.String(), func() { hasEnded = true })
	if hasEnded {
		return ending, nil
	}
	return ending, err
}

// tend does what an owner's agent would, but for the renewal of direct grants.
func (a *API) tend(ctx context.Context, x *exchange, _ none) (done, error) {
	if _, err := x.Owner.Records(ctx); err != nil {
		return done{}, err
	}
	errTopUp := x.Owner.TopUp(ctx)
	_, errRules := x.Owner.ApplyRules(ctx)
	return done{}, cmp.Or(errTopUp, errRules)
}

func (a *API) audience(ctx context.Context, x *exchange, _ none) ([]client.Audience, error) {
	return x.Owner.Audience(ctx)
}

func (a *API) stillReading(ctx context.Context, x *exchange, f selectionForm) (map[ledger.ID][]client.Reader, error) {
	return x.Owner.StillReading(ctx, f.Provider, f.Records)
}

func (a *API) revokeEverywhere(ctx context.Context, x *exchange, f providerForm) (client.Ending, error) {
	return x.Owner.RevokeEverywhere(ctx, f.Provider, client.RevokeOptions{})
}

type exportForm struct {
	Missing []ledger.ID `json:"missing"` // the records that the page could not fetch
	Records []ledger.ID `json:"records"` // all that it tried, in the order that it asked for their paths
}

// describeExport returns the text of each of an export's descriptions, by its name.
func (a *API) describeExport(ctx context.Context, x *exchange, f exportForm) (map[string]string, error) {
	paths, errPaths := a.paths(ctx, x, pathsForm{f.Records})
	overview, errOverview := x.Owner.Overview(ctx)
	if err := cmp.Or(errPaths, errOverview); err != nil {
		return nil, err
	}
	files, missing := map[ledger.ID]string{}, lists.Set(f.Missing)
	for at, id := range f.Records {
		if !missing[id] {
			files[id] = export.Records + "/" + paths[at]
		}
	}
	described := export.Describe(overview, files)
	return map[string]string{export.ManifestName: string(wire.Encode(described.Manifest)), export.BundleName: string(wire.Encode(described.Bundle))}, nil
}

func (a *API) closeAccount(ctx context.Context, x *exchange, _ none) (client.Closure, error) {
	return x.Owner.EraseEverything(ctx, client.EraseOptions{})
}
