package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) revoke() *cobra.Command {
	var to string
	var now bool
	command := a.command(spec{
		use: "revoke RECORD... --to NAME", short: "Withdraw grants and their renewal", min: 1, max: -1,
		long: `Peers and stewards stop at once. A key that was handed over or claimed works until the
pool next rotates. --now starts that epoch, which ends all such keys in the pool.
` + copyTerms,
		examples: []string{"maskledger revoke 7c1f --to InsurerMSP/claims --now"},
	}, a.onRecords(func(ctx context.Context, u *user, s selection) error {
		provider, err := u.ResolveProvider(ctx, to)
		if err != nil {
			return err
		}
		revoke, released := u.owner.Revoke, false
		if now {
			revoke = u.owner.RevokeNow
		}
		for at := 0; now && !s.single && at < len(s.records); at++ {
			_, _ = u.owner.Revoke(ctx, s.records[at].id, provider) // so that one rotation ends them all; the second pass reports
		}
		err = each(ctx, a, s, func(_ int, id ledger.ID) (done item[client.Revocation], err error) {
			if done.value, err = revoke(ctx, id, provider); done.value.Pool != "" {
				done.say, released = func() { a.printf("Revoked %s for %s. %s", id.Short(), provider, death(done.value)) }, released || !done.value.NeverReleased
			}
			return done, hintOn(err, ledger.ErrNotReady, "a running keeper prepares it right after each rotation; try again then, or have a keeper run: maskledger rotate --pool %s", done.value.Pool)
		})
		if released {
			a.notef(copyTerms)
		}
		return err
	}))
	command.Flags().StringVar(&to, "to", "", toUsage)
	command.Flags().BoolVar(&now, "now", false, "also start the pool's next epoch, if it is prepared and its shortest gap has passed")
	return require(command, "to")
}

func death(r client.Revocation) string {
	organisation, _, _ := strings.Cut(r.Provider, "/")
	claimed := ""
	if !r.Released.IsZero() {
		claimed = fmt.Sprintf("%s last claimed the key at %s. ", organisation, when(r.Released))
	}
	switch {
	case r.NeverReleased:
		return fmt.Sprintf("No key was ever released to %s.", organisation)
	case r.DeadIn == 1:
		return claimed + fmt.Sprintf("This grant released no key, but others in %s may have had the record.", organisation)
	case r.Dead:
		return claimed + fmt.Sprintf("The grant is cryptographically dead: pool %q has moved to epoch %d. That does not stop a member who saved the earlier shards.", r.Pool, r.DeadIn)
	}
	due := "when a keeper next rotates it"
	if !r.Due.IsZero() {
		due = "due " + when(r.Due)
	}
	return claimed + fmt.Sprintf("A kept key is cryptographically dead once pool %q moves to epoch %d, %s.", r.Pool, r.DeadIn, due)
}
