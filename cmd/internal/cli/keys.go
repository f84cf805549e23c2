package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) keygen() *cobra.Command {
	var output string
	var protect bool
	command := a.command(spec{
		use: "keygen -o FILE", short: "Make a key file",
		long:     "The key is all that an owner needs to find and open their records, and nobody can\nrecover it without a recovery ticket. An existing file is never overwritten.",
		examples: []string{"maskledger keygen -o my.key", "maskledger keygen -o my.key --passphrase"},
	}, func(ctx context.Context, _ []string) (err error) {
		if output = cmp.Or(output, a.keyPath); output == "" || output == "-" {
			return usagef("keygen needs -o FILE; a key is never printed")
		}
		var passphrase string
		if protect {
			if passphrase, err = a.newPassphrase(ctx); err != nil {
				return err
			}
		}
		if err := keyfile.Write(output, crypto.NewSeed(), passphrase); err != nil {
			return err
		}
		return result(a, map[string]string{"file": output}, func() {
			a.notef("Wrote %s. Back it up: without it, nobody can open your records.", output)
		})
	})
	command.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to create")
	command.Flags().BoolVarP(&protect, "passphrase", "p", false, "protect it with a passphrase, asked for or taken from MASKLEDGER_PASSPHRASE")
	return command
}

func (a *app) newPassphrase(ctx context.Context) (string, error) {
	first, err := a.passphrase(ctx, "New passphrase: ")
	if err != nil {
		return "", err
	}
	second, err := a.passphrase(ctx, "Once more: ")
	if err == nil && (first == "" || first != second) {
		err = errors.New("the passphrases are empty or differ")
	}
	return first, err
}

func (a *app) register() *cobra.Command {
	var replace bool
	var title string
	command := a.command(spec{
		use: "register", short: "Register as a provider, and print the name that owners grant to",
		long:     "It is safe to repeat. After a certificate is renewed, or an upgrade from software\nthat could not use standing grants, run it again.",
		examples: []string{`maskledger register --name Cardiology`, "maskledger --key new.key register --replace"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		register := u.provider.Register
		if replace {
			register = u.provider.ReplaceKey
		}
		err := register(ctx)
		if err == nil && title != "" {
			err = u.provider.SetTitle(ctx, title)
		}
		if err != nil {
			return hintOn(err, ledger.ErrExists, "check --key; only if the registered key is lost or stolen, run: maskledger register --replace")
		}
		if replace {
			a.notef("Grants made to an earlier key work for whoever holds it, until their pool next rotates.")
		}
		return result(a, map[string]string{"name": u.provider.Name()}, func() { a.printf("%s", u.provider.Name()) })
	}))
	command.Flags().BoolVar(&replace, "replace", false, "replace a key that was lost or stolen")
	command.Flags().StringVar(&title, "name", "", "a `NAME` for people, which patients see beside your organisation's")
	return command
}

func (a *app) providers() *cobra.Command {
	command := a.listProviders()
	command.AddCommand(a.removeProvider())
	return command
}

func (a *app) removeProvider() *cobra.Command {
	const limits = "Keys that it holds work until their pools next rotate. Revoke its certificate too, or it can still deliver to its own contacts."
	return a.online(spec{
		use: "remove NAME", short: "End a leaver's registration, memberships, grants and requests, as their admin", min: 1, max: 1,
		long:     "It cannot be undone: the name never registers again.\n" + limits,
		examples: []string{"maskledger --profile admin.yaml providers remove clerk@insurer.example"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		if err := c.Admin().RemoveProvider(ctx, args[0]); err != nil {
			return err
		}
		a.notef(limits)
		return result(a, map[string]string{"removed": args[0]}, func() { a.printf("Removed %s.", args[0]) })
	})
}

func (a *app) listProviders() *cobra.Command {
	return a.online(spec{
		use: "providers", short: "List the registered providers whose certificates verify", examples: []string{"maskledger providers"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		providers, err := c.Providers(ctx)
		if err != nil {
			return err
		}
		return result(a, providers, func() {
			for _, provider := range providers {
				a.printf("%s", provider.Name())
			}
		})
	})
}
