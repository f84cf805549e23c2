package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/crypto"
)

const rekeyTerms = `It ends your rules, tickets, contacts and grants, encrypts every record again under the new key,
and erases the old one once the new one has opened. Origins, dates and histories are kept.
It takes back nothing that a thief has fetched, and a thief who is faster can erase records.`

func (a *app) rekey() *cobra.Command {
	var to string
	var yes bool
	command := a.command(spec{
		use: "rekey --to KEYFILE", short: "Replace a stolen key",
		long:     rekeyTerms + "\nKEYFILE is made if it is not there. If this is interrupted, run it again with the same file.",
		examples: []string{"maskledger keygen -o new.key --passphrase", "maskledger rekey --to new.key"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		if !yes && !isTerminal(a.stdin) {
			return usagef("this cannot be undone, and there is no terminal to confirm on: pass --yes")
		}
		if !yes {
			if a.notef("%s", trusted(rekeyTerms)); !a.confirm(ctx, "Move everything to the new key?") {
				return errors.New("nothing was changed")
			}
		}
		seed, err := a.readOrMakeKey(ctx, to)
		if err != nil {
			return err
		}
		lapses, err := u.owner.BeginRekey(ctx, seed)
		if err != nil {
			return err
		}
		for _, lapse := range lapses { // now, since a run that is killed at its very end would not get to say it
			a.notef("This ends, and you may want to set it up again: %s", describeLapse(lapse))
		}
		rekeyed, err := u.Client.Owner(seed).FinishRekey(ctx, client.RekeyOptions{})
		return a.reportRekey(rekeyed, to, err)
	}))
	command.Flags().StringVar(&to, "to", "", "the new `KEYFILE`")
	command.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask for confirmation")
	return require(command, "to")
}

func (a *app) readOrMakeKey(ctx context.Context, path string) (crypto.Seed, error) {
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) || text.KeyToken.StartsIn(path) {
		return keyfile.Read(path, func() (string, error) { return a.passphrase(ctx, "Passphrase of the new key: ") })
	}
	seed := crypto.NewSeed()
	err := keyfile.Write(path, seed, "")
	if err == nil {
		a.notef("Wrote %s, with no passphrase. Back it up: without it, nobody can open your records.", path)
	}
	return seed, err
}

func describeLapse(l client.Lapse) string {
	switch l.What {
	case "contact":
		return "the contact with " + l.Provider
	case "grant":
		return fmt.Sprintf("grants of %s to %s", count(l.Records, "record"), l.Provider)
	case "rule":
		return fmt.Sprintf("the rule for %s: %s, until %s", l.Provider, describeFilter(l.Kinds, l.Since), when(l.Until))
	}
	return strings.TrimSuffix(fmt.Sprintf("the %s ticket %q", l.What, l.Name), ` ""`)
}

func (a *app) reportRekey(rekeyed client.Rekeyed, to string, failure error) error {
	for id, why := range rekeyed.Left {
		a.notef("%s stays under the old key: %s", id.Short(), why)
	}
	if rekeyed.Inline > 0 {
		a.notef("warning: the old ciphertext of %s is inline, and stays on the chain: a thief who saved the key and shards can still open that", count(rekeyed.Inline, "record"))
	}
	if errors.Is(failure, client.ErrRecordsLeft) {
		return hintedError{failure, fmt.Sprintf("all the others are under %s now; keep the old key for these, and run this again if they are repaired", to)}
	} else if failure != nil {
		return hintedError{failure, "nothing is lost: keep both key files, and run this again"}
	}
	return result(a, rekeyed, func() { a.printf("Moved %s. From now on, use: --key %s", count(rekeyed.Moved, "record"), to) })
}
