package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	toUsage    = "the provider's or team's `NAME`, or the MSP ID of an organisation that has one provider"
	untilUsage = "its end: 2027-01-31, an RFC 3339 time, or 90m or 30d from now"
	copyTerms  = "Ending access cannot take back a copy that the provider has made."
)

// untilFlag is parsed with the other flags, so that a bad date is a usage error.
type untilFlag struct{ time.Time }

func (*untilFlag) Type() string   { return "DATE" }
func (*untilFlag) String() string { return "" }

func (f *untilFlag) Set(value string) (err error) {
	f.Time, err = text.ParseUntil(value, time.Now())
	return err
}

func (a *app) grant() *cobra.Command {
	var to, label string
	var until untilFlag
	var all, standing, direct bool
	command := a.command(spec{
		use: "grant RECORD... --to NAME", short: "Let a provider or a team read records", max: -1,
		long: `A grant lasts until the pool next rotates, or with --until across rotations. On a
ledger with stewards it is a standing one: the provider claims the key for each read,
your history lists every claim, and the stewards keep to the date. Otherwise it is a
direct one, which hands over the key, and which only "maskledger agent" renews.
The provider sees the last part of each name, or the paths within a folder that you name.
` + copyTerms,
		examples: []string{"maskledger grant 7c1f --to InsurerMSP/claims", `maskledger grant study/ --to HospitalBMSP --label "Policy 4711"`, "maskledger grant --all --to HospitalBMSP --until 30d"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		if all == (len(args) > 0) {
			return usagef("name the records to grant, or pass --all")
		}
		s, err := u.choose(ctx, args, client.OwnRecords)
		if err != nil {
			return err
		}
		provider, err := u.ResolveProvider(ctx, to)
		var granted []client.Access
		if err == nil {
			options := client.GrantOptions{Until: until.Time, Kind: client.Strongest, Label: label}
			if standing {
				options.Kind = client.Standing
			} else if direct {
				options.Kind = client.Direct
			}
			granted, err = u.owner.Share(ctx, provider, s.records, options, func(reason error) error { return a.allowDirect(ctx, reason) })
		}
		if len(granted) == 0 {
			return hintOn(err, ledger.ErrNotFound, "\"maskledger providers\" lists who can be granted, and \"maskledger ls\" your records")
		}
		printErr := result(a, granted, func() {
			for _, access := range granted {
				a.printf("%s to %s: %s", access.Record.Short(), access.Provider, describe(access))
			}
		})
		if !until.IsZero() && granted[0].Kind == client.Direct {
			a.notef("Only \"maskledger agent\" or \"maskledger serve\" keeps to that date. Without one, the grant lapses at the next rotation, be that earlier or later.")
			if at := slices.IndexFunc(granted, func(access client.Access) bool { return access.Lapses.IsZero() }); at >= 0 {
				a.notef("Pool %q rotates only on demand, so that date will not end a key that the provider has kept.", granted[at].Pool)
			}
		}
		a.notef(copyTerms)
		if err == nil {
			a.noteAnswered(ctx, u, provider)
		}
		return cmp.Or(err, printErr)
	}))
	command.Flags().StringVar(&to, "to", "", toUsage)
	command.Flags().Var(&until, "until", untilUsage)
	command.Flags().StringVar(&label, "label", "", "a `TEXT` for the provider to see beside each record, such as your name")
	command.Flags().BoolVar(&standing, "standing", false, "make a standing grant, or none")
	command.Flags().BoolVar(&direct, "direct", false, "hand over the key, even if the ledger has stewards")
	command.MarkFlagsMutuallyExclusive("standing", "direct")
	command.Flags().BoolVar(&all, "all", false, "grant every record that you have now")
	return require(command, "to")
}

// noteAnswered closes a contact's open questions. The grant stands without that.
func (a *app) noteAnswered(ctx context.Context, u *user, provider string) {
	closed, err := u.owner.Answer(ctx, provider, ledger.ID{}, true)
	if err != nil {
		a.notef("warning: a question from %s may still be open: %v", provider, err)
	} else if closed > 0 {
		a.notef("That answers %s from %s.", count(closed, "question"), provider)
	}
}

const directTerms = "A direct grant hands over the key: a provider who keeps it can read on after a revocation, and your history lists only the reads that it reports."

// allowDirect never lets a grant fall back in silence, since a provider can bring that about.
func (a *app) allowDirect(ctx context.Context, reason error) error {
	a.notef("warning: %v. %s", reason, directTerms)
	if isTerminal(a.stdin) && !a.confirm(ctx, "Make a direct grant instead?") {
		return errors.New("nothing was granted")
	}
	return nil
}
