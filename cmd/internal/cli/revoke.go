package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A revoked is a revocation, with who can read the record all the same.
type revoked struct {
	client.Revocation
	Still []client.Reader `json:"still,omitempty"`
}

func (a *app) revoke() *cobra.Command {
	var to string
	var all bool
	var options client.RevokeOptions
	command := a.command(spec{
		use: "revoke (RECORD... | --all) --to NAME", short: "Withdraw grants and their renewal", max: -1,
		long: `Peers and stewards stop at once. A key that was handed over or claimed works until the
pool next rotates. --now starts that epoch, which ends all such keys in the pool.
It takes each record out of that provider's present rules, for good. --all ends those rules.
` + copyTerms,
		examples: []string{"maskledger revoke 7c1f --to InsurerMSP/claims --now", "maskledger revoke --all --to InsurerMSP/claims"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		if all == (len(args) > 0) {
			return usagef("name the records to revoke, or pass --all")
		}
		if all {
			return a.revokeEverywhere(ctx, u, to, options)
		}
		s, err := u.choose(ctx, args, client.OwnRecords)
		if err != nil {
			return err
		}
		return a.revokeChosen(ctx, u, s, to, options)
	}))
	command.Flags().StringVar(&to, "to", "", toUsage)
	command.Flags().BoolVar(&options.Now, "now", false, "also start the pool's next epoch, if it is prepared and its shortest gap has passed")
	command.Flags().BoolVar(&all, "all", false, "revoke every grant to it, and end its rules")
	return require(command, "to")
}

func (a *app) revokeChosen(ctx context.Context, u *user, s selection, to string, options client.RevokeOptions) error {
	provider, err := u.ResolveProvider(ctx, to)
	if err != nil {
		return err
	}
	released, ids := false, s.records.IDs()
	out := &results[revoked]{a: a, single: s.single}
	outcomes := u.owner.RevokeAll(ctx, provider, ids, options)
	still, errStill := u.owner.StillReading(ctx, provider, ids)
	for at, outcome := range outcomes {
		id, revocation, err := ids[at], outcome.Revocation, outcome.Err
		if revocation.Pool != "" {
			out.add(revoked{revocation, still[id]}, func() {
				a.printf("%s", strings.TrimSpace(fmt.Sprintf("Revoked %s for %s. %s %s", id.Short(), provider, death(revocation), stillReading(still[id]))))
			})
			released = released || !revocation.NeverReleased
		}
		if len(still[id]) > 0 {
			err = hintOn(err, ledger.ErrNotGranted, "%s", stillReading(still[id]))
		}
		if err != nil {
			out.fail(id, hintOn(err, ledger.ErrNotReady, "a running keeper prepares it right after each rotation; try again then, or have a keeper run: maskledger rotate --pool %s", revocation.Pool))
		}
	}
	if err = out.end(len(ids)); err == nil {
		a.warnOfOtherGrants(errStill)
	}
	if released {
		a.notef(copyTerms)
	}
	return err
}

func (a *app) warnOfOtherGrants(err error) {
	if err != nil {
		a.notef("warning: whether a team's or a member's grant still lets them read is not known: %v", err)
	}
}

func (a *app) revokeEverywhere(ctx context.Context, u *user, to string, options client.RevokeOptions) error {
	provider, err := u.ResolveProvider(ctx, to)
	if err != nil {
		return err
	}
	ending, err := u.owner.RevokeEverywhere(ctx, provider, options)
	if ending.Still == nil {
		return err
	}
	if len(ending.Rules)+len(ending.Revoked) == 0 && err == nil {
		a.notef("%s had no rule and no grant. \"maskledger history --all\" lists who has.", provider)
	}
	defer a.notef("%s %s", "A key that was handed over or claimed works until its pool next rotates.", copyTerms)
	return cmp.Or(result(a, ending, func() {
		a.printf("Ended %s, and revoked %s.", count(len(ending.Rules), "rule"), count(len(ending.Revoked), "grant"))
		a.printStill(provider, ending.Still)
	}), err)
}

func (a *app) release() *cobra.Command {
	var team string
	command := a.command(spec{
		use: "release RECORD...", short: "Give up your access to records, as when a case is closed", min: 1, max: -1,
		long:     "It gives up your own grant and those of your teams, for all their members. The owner's\nhistory says so. " + claimedKeys + "\nDelete your copies yourself.",
		examples: []string{"maskledger release 7c1f", "maskledger release 7c1f --team claims"},
	}, a.onRecords(client.AlsoGranted, func(ctx context.Context, u *user, s selection) error {
		released, err := u.provider.Release(ctx, strings.TrimSpace(team), s.records.IDs())
		if err != nil {
			return err
		}
		out := &results[client.Access]{a: a}
		for _, id := range s.records.IDs() {
			given := slices.DeleteFunc(slices.Clone(released), func(access client.Access) bool { return access.Record != id })
			for _, access := range given {
				out.add(access, func() { a.printf("Gave up the grant of %s to %s.", id.Short(), access.Provider) })
			}
			if len(given) == 0 {
				out.fail(id, ledger.ErrNotGranted.Errorf("there is no such grant of %s to give up", id.Short()))
			}
		}
		return out.end(len(s.records))
	}))
	command.Flags().StringVar(&team, "team", "", "give up only the grant of the team of this `NAME`")
	return command
}

const savedShards = "That does not stop a member who has saved the shards that it fits, as any member can."

func death(r client.Revocation) string {
	organisation, _, _ := strings.Cut(r.Provider, "/")
	claimed := ""
	if !r.Released.IsZero() {
		claimed = fmt.Sprintf("%s last claimed the key at %s. ", organisation, when(r.Released))
	}
	switch {
	case r.NeverReleased:
		return fmt.Sprintf("No key was ever released to %s. That is by the ledger's history, which holds unless the ledger was restored from a backup, or most stewards' keys have leaked.", organisation)
	case r.DeadIn == 1:
		return claimed + fmt.Sprintf("This grant released no key, but someone in %s may have had the record in another way.", organisation)
	case r.Dead:
		return claimed + fmt.Sprintf("A kept key no longer fits: pool %q has moved to epoch %d. "+savedShards, r.Pool, r.DeadIn)
	}
	due := "when a keeper next rotates it"
	if !r.Due.IsZero() {
		due = "due " + when(r.Due)
	}
	return claimed + fmt.Sprintf("A kept key stops fitting once pool %q moves to epoch %d, %s. "+savedShards, r.Pool, r.DeadIn, due)
}
