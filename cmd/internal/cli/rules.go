package cli

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) rule() *cobra.Command {
	return a.parent("rule", "Let a provider or a team read records of some kinds, and new ones too", a.addRule(), a.listRules(), a.endRule())
}

const ruleTerms = "Your contacts learn this rule, and each decides which of its deliveries fit."

func (a *app) addRule() *cobra.Command {
	var to string
	var until untilFlag
	var wanted search
	var dryRun bool
	command := a.command(spec{
		use: "add --to NAME --until DATE", short: "Make a rule, grant what it covers, and print its ID",
		long: `It needs stewards. The next 64 fitting records from each contact open for the provider as
they arrive. "maskledger ls" or "maskledger agent" grants the rest, and your own uploads.
` + ruleTerms + "\n" + copyTerms,
		examples: []string{"maskledger rule add --to Cardiology --kind lab,imaging --since 2026-06-01 --until 90d"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		if err := wanted.check(); err != nil {
			return err
		}
		provider, err := u.ResolveProvider(ctx, to)
		if err != nil {
			return err
		}
		terms := client.RuleTerms{Provider: provider, Kinds: wanted.kinds, Since: wanted.since, Until: until.Time}
		if dryRun {
			return a.previewRule(ctx, u, terms)
		}
		rule, err := u.owner.AddRule(ctx, terms)
		if rule.ID == (ledger.ID{}) {
			return hintOn(err, ledger.ErrNotFound, `"maskledger providers" and "maskledger team ls" list who can be named`)
		}
		printErr := result(a, rule, func() { a.printf("%s", rule.ID) })
		a.notef("%s may read %s: %s now. %s", provider, describeRule(rule), count(rule.Covers-rule.Waiting, "record"), ruleTerms)
		if err != nil {
			return hintedError{err, "the rule stands; to finish its grants, run: maskledger agent --once"}
		}
		a.noteAnswered(ctx, u, provider)
		return printErr
	}))
	flags := command.Flags()
	flags.StringVar(&to, "to", "", toUsage)
	flags.Var(&until, "until", untilUsage)
	flags.BoolVar(&dryRun, "dry-run", false, "only list the records that it would cover now")
	wanted.addFlags(flags)
	return require(require(command, "to"), "until")
}

func (a *app) previewRule(ctx context.Context, u *user, terms client.RuleTerms) error {
	ids, err := u.owner.PreviewRule(ctx, terms)
	if err != nil {
		return err
	}
	records, err := u.owner.Records(ctx)
	if err != nil {
		return err
	}
	covered := lists.Set(ids)
	records = slices.DeleteFunc(records, func(r client.Record) bool { return !covered[r.ID] })
	return result(a, records, func() { a.printListing(listing{Records: records}, u.OrganisationNames()) })
}

func describeRule(rule client.Rule) string {
	return describeFilter(rule.Kinds, rule.Since) + ", until " + when(rule.Until)
}

func describeFilter(kinds []string, since string) string {
	words := "records of every kind"
	if len(kinds) > 0 {
		words = strings.Join(kinds, " and ") + " records"
	}
	if since != "" {
		words += " since " + since
	}
	return words
}

func (a *app) listRules() *cobra.Command {
	return a.command(spec{
		use: "ls", short: "List your rules, and how many records wait for their grants", examples: []string{"maskledger rule ls"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		rules, err := u.owner.Rules(ctx)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(rules, func(r client.Rule) bool { return r.Waiting > 0 }) {
			a.notef("To grant what waits, run: maskledger agent --once")
		}
		return result(a, rules, func() {
			if len(rules) == 0 {
				a.notef("This key has no rules.")
				return
			}
			a.table(append([][]string{{"ID", "TO", "KINDS", "SINCE", "UNTIL", "STATE"}}, lists.Map(rules, func(r client.Rule) []string {
				return []string{r.ID.String(), r.Provider, cmp.Or(strings.Join(r.Kinds, ","), "any"), cmp.Or(r.Since, "-"), when(r.Until), stateOfRule(r)}
			})...))
		})
	}))
}

func stateOfRule(rule client.Rule) string {
	switch {
	case rule.Restored:
		return "back after a restore; run: maskledger end-again"
	case time.Now().After(rule.Until):
		return "expired"
	case rule.Waiting > 0:
		return fmt.Sprintf("covers %s, with %d not granted yet", count(rule.Covers, "record"), rule.Waiting)
	}
	return "covers " + count(rule.Covers, "record")
}

const claimedKeys = "A key that was claimed works until its pool next rotates."

func (a *app) endRule() *cobra.Command {
	return a.command(spec{
		use: "end ID", short: "End all access under a rule, and print what stays readable", min: 1, max: 1,
		long:     "One transaction ends it, however many records it covers. If the purging of its shares\nis interrupted, run it again. " + claimedKeys + "\n" + copyTerms,
		examples: []string{"maskledger rule end 7c1f"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		ending, err := u.owner.EndRule(ctx, args[0], func() { a.notef("The rule has ended. %s %s", claimedKeys, copyTerms) })
		if ending.Still == nil {
			return hintOn(err, ledger.ErrNotFound, `"maskledger rule ls" lists them`)
		}
		return cmp.Or(result(a, ending, func() { a.printStill(ending.Provider, ending.Still) }), err)
	}))
}

// printStill follows anything that could be taken to mean that a provider can read no more.
func (a *app) printStill(provider string, still map[ledger.ID][]client.Reader) {
	if len(still) == 0 && provider != "" {
		a.printf("%s can fetch none of your records now.", provider)
	}
	for _, id := range slices.SortedFunc(maps.Keys(still), func(a, b ledger.ID) int { return bytes.Compare(a[:], b[:]) }) {
		a.printf("%s: %s", id.Short(), stillReading(still[id]))
	}
}

func stillReading(readers []client.Reader) string {
	return strings.Join(lists.Map(readers, func(r client.Reader) string {
		switch {
		case r.Team != "":
			return fmt.Sprintf("%s can still read it, through the team %s.", r.Name, r.Team)
		case r.Rule != ledger.ID{}:
			return fmt.Sprintf("%s can still read it, under rule %s.", r.Name, r.Rule.Short())
		}
		return r.Name + " can still read it, by a grant of their own."
	}), " ")
}
