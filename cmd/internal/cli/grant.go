package cli

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	toUsage   = "the provider's `NAME`, as register printed it, or its MSP ID if that is unique"
	copyTerms = "Ending access cannot take back a copy that the provider has made."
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
	var to string
	var until untilFlag
	var all bool
	command := a.command(spec{
		use: "grant ID... --to NAME", short: "Let a provider read records until their pool next rotates", max: -1,
		long:     "With --until, \"maskledger agent\" renews the grant after each rotation until then.\n" + copyTerms,
		examples: []string{"maskledger grant 7c1f --to InsurerMSP/claims", "maskledger grant --all --to HospitalBMSP --until 30d"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		if all == (len(args) > 0) {
			return usagef("name the records to grant, or pass --all")
		}
		ids, err := chosenRecords(ctx, u, args)
		if err != nil {
			return err
		}
		provider, err := u.ResolveProvider(ctx, to)
		var granted []client.Access
		if err == nil {
			granted, err = u.owner.Grant(ctx, provider, ids, client.GrantOptions{Until: until.Time})
		}
		if len(granted) == 0 {
			return hintOn(err, ledger.ErrNotFound, "\"maskledger providers\" lists who can be granted, and \"maskledger ls\" your records")
		}
		printErr := result(a, granted, func() {
			for _, access := range granted {
				a.printf("%s to %s: %s", access.Record.Short(), access.Provider, standing(access))
			}
		})
		if !until.IsZero() {
			a.notef("Only \"maskledger agent\" or \"maskledger serve\" keeps to that date. Without one, the grant lapses at the next rotation, be that earlier or later.")
		}
		a.notef(copyTerms)
		return cmp.Or(err, printErr)
	}))
	command.Flags().StringVar(&to, "to", "", toUsage)
	command.Flags().Var(&until, "until", "renew it until 2027-01-31, an RFC 3339 time, or 36h or 30d from now")
	command.Flags().BoolVar(&all, "all", false, "grant every record that you have now")
	return require(command, "to")
}

// chosenRecords resolves the arguments, or returns all live records if there are none.
func chosenRecords(ctx context.Context, u *user, args []string) (ids []ledger.ID, err error) {
	for _, prefix := range args {
		id, err := resolve(ctx, u.Client, prefix)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	if len(args) > 0 {
		return ids, nil
	}
	records, err := u.owner.Records(ctx)
	for _, record := range records {
		if record.Erased == nil {
			ids = append(ids, record.ID)
		}
	}
	if err == nil && len(ids) == 0 {
		err = ledger.ErrNotFound.Errorf("this key has no records")
	}
	return ids, err
}

func (a *app) revoke() *cobra.Command {
	var to string
	var now bool
	command := a.command(spec{
		use: "revoke ID --to NAME", short: "Withdraw a grant and its renewal", min: 1, max: 1,
		long: `Peers stop serving the grant at once. A provider who kept it can use it until the
pool next rotates. --now starts that epoch, which ends all grants in the pool.
` + copyTerms,
		examples: []string{"maskledger revoke 7c1f --to InsurerMSP/claims --now"},
	}, a.onRecord(func(ctx context.Context, u *user, id ledger.ID) error {
		provider, err := u.ResolveProvider(ctx, to)
		if err != nil {
			return err
		}
		revoke := u.owner.Revoke
		if now {
			revoke = u.owner.RevokeNow
		}
		revocation, err := revoke(ctx, id, provider)
		if revocation.Pool == "" {
			return err
		}
		printErr := result(a, revocation, func() { a.printf("Revoked %s for %s. %s", id.Short(), provider, death(revocation)) })
		a.notef(copyTerms)
		return cmp.Or(hintOn(err, ledger.ErrNotReady, "a running keeper prepares it right after each rotation; try again then, or have a keeper run: maskledger rotate --pool %s", revocation.Pool), printErr)
	}))
	command.Flags().StringVar(&to, "to", "", toUsage)
	command.Flags().BoolVar(&now, "now", false, "also start the pool's next epoch, if it is prepared and its shortest gap has passed")
	return require(command, "to")
}

func death(r client.Revocation) string {
	if r.Dead {
		return fmt.Sprintf("The grant is cryptographically dead: pool %q has moved to epoch %d.", r.Pool, r.DeadIn)
	}
	due := "when a keeper next rotates it"
	if !r.Due.IsZero() {
		due = "due " + when(r.Due)
	}
	return fmt.Sprintf("A kept grant is cryptographically dead once pool %q moves to epoch %d, %s.", r.Pool, r.DeadIn, due)
}
