package cli

import (
	"cmp"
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
		use: "revoke ID --to NAME", short: "Withdraw a grant and its renewal", min: 1, max: 1,
		long: `Peers and stewards stop at once. A key that was handed over or claimed works until the
pool next rotates. --now starts that epoch, which ends all such keys in the pool.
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
		if !revocation.NeverReleased {
			a.notef(copyTerms)
		}
		return cmp.Or(hintOn(err, ledger.ErrNotReady, "a running keeper prepares it right after each rotation; try again then, or have a keeper run: maskledger rotate --pool %s", revocation.Pool), printErr)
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
