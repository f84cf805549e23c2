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
	}, a.onRecords(client.OwnRecords, func(ctx context.Context, u *user, s selection) error {
		provider, err := u.ResolveProvider(ctx, to)
		if err != nil {
			return err
		}
		released := false
		out := &results[client.Revocation]{a: a, single: s.single}
		for at, revoked := range u.owner.RevokeAll(ctx, provider, s.records.IDs(), client.RevokeOptions{Now: now}) {
			id, revocation, err := s.records[at].ID, revoked.Revocation, revoked.Err
			if revocation.Pool != "" {
				out.add(revocation, func() { a.printf("Revoked %s for %s. %s", id.Short(), provider, death(revocation)) })
				released = released || !revocation.NeverReleased
			}
			if err != nil {
				out.fail(id, hintOn(err, ledger.ErrNotReady, "a running keeper prepares it right after each rotation; try again then, or have a keeper run: maskledger rotate --pool %s", revocation.Pool))
			}
		}
		err = out.end(len(s.records))
		if released {
			a.notef(copyTerms)
		}
		return err
	}))
	command.Flags().StringVar(&to, "to", "", toUsage)
	command.Flags().BoolVar(&now, "now", false, "also start the pool's next epoch, if it is prepared and its shortest gap has passed")
	return require(command, "to")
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
		return claimed + fmt.Sprintf("This grant released no key, but others in %s may have had the record.", organisation)
	case r.Dead:
		return claimed + fmt.Sprintf("A kept key no longer fits: pool %q has moved to epoch %d. "+savedShards, r.Pool, r.DeadIn)
	}
	due := "when a keeper next rotates it"
	if !r.Due.IsZero() {
		due = "due " + when(r.Due)
	}
	return claimed + fmt.Sprintf("A kept key stops fitting once pool %q moves to epoch %d, %s. "+savedShards, r.Pool, r.DeadIn, due)
}
