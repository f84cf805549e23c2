package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/skip2/go-qrcode"
	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const maxAddresses = 100

func (a *app) address() *cobra.Command {
	var qr bool
	var wanted int
	command := a.command(spec{
		use: "address", short: "Make one-use addresses, to which a lab can deposit files for you",
		long:     "Whoever holds an address can store one file under your key. They cannot read,\ngrant or erase anything.",
		examples: []string{"maskledger address --count 20 > addresses.txt", "maskledger address --qr"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) (err error) {
		if wanted < 1 || wanted > maxAddresses {
			return usagef("--count is 1 to %d", maxAddresses)
		}
		var made []item[map[string]string]
		for len(made) < wanted && err == nil {
			var address client.Address
			if address, err = u.owner.Address(ctx); err != nil {
				break
			}
			if code, err := qrcode.New(address.Encode(), qrcode.Low); qr && err == nil {
				a.notef("%s", trusted(code.ToSmallString(false)))
			}
			made = append(made, item[map[string]string]{map[string]string{"address": address.Encode(), "id": address.ID().String()}, func() { a.printf("%s", address.Encode()) }})
		}
		return cmp.Or(err, report(a, wanted == 1, made))
	}))
	command.Flags().BoolVar(&qr, "qr", false, "also draw it as a QR code, on standard error")
	command.Flags().IntVar(&wanted, "count", 1, "make a list of `N` addresses, up to 100")
	return command
}

func (a *app) deposit() *cobra.Command {
	var s storing
	command := a.online(spec{
		use: "deposit ADDRESS FILE...", short: "Encrypt files for a patient's addresses, and print one ID a line", min: 2, max: -1,
		long: `ADDRESS is an address, or a file such as a list or a mail that holds some. Each file
takes the next free one, also if it was deposited before. The patient sees your
certificate's name as the record's origin. No key file is needed.`,
		examples: []string{"maskledger deposit address.txt result.hl7", "maskledger deposit mail.eml --bundle study/"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		defer s.discard()
		addresses, err := readAddresses(args[0])
		if err != nil {
			return err
		}
		inputs, err := s.gather(ctx, a, args[1:])
		if err != nil {
			return err
		}
		s.warn(a)
		return a.depositAll(ctx, c, addresses, inputs, s.PutOptions, len(args) == 2 && inputs[0].path == args[1])
	})
	s.addFlags(command.Flags())
	return command
}

func (a *app) depositAll(ctx context.Context, c *client.Client, addresses []client.Address, inputs []input, options client.PutOptions, single bool) error {
	free := addresses
	if len(addresses) > 1 {
		free = slices.DeleteFunc(slices.Clone(addresses), func(address client.Address) bool { _, err := c.Entry(ctx, address.ID()); return err == nil })
		defer func() { a.notef("%d of %d addresses are left.", len(free), len(addresses)) }()
	}
	if len(free) < len(inputs) {
		return hintedError{ledger.ErrExists.Errorf("%s need as many free addresses, and there are %d", count(len(inputs), "file"), len(free)), "ask the patient for more, or send a folder with --bundle"}
	}
	var stored []client.Stored
	for _, in := range inputs {
		outcome := client.Stored{Err: cmp.Or[error](in.err, ledger.ErrExists.Errorf("no free address is left"))}
		for in.err == nil && len(free) > 0 && ledger.CodeOf(outcome.Err) == ledger.ErrExists { // another lab may have the same list
			if outcome.ID, outcome.Err = c.Deposit(ctx, free[0], in.file, options); outcome.Err == nil || ledger.CodeOf(outcome.Err) == ledger.ErrExists {
				free = free[1:]
			}
		}
		switch {
		case single && outcome.Err != nil:
			return hintOn(outcome.Err, ledger.ErrExists, "if that record is not an earlier attempt of yours, ask the patient for a new address")
		case single:
			return result(a, putResult{File: in.path, ID: outcome.ID}, func() { a.printf("%s", outcome.ID) })
		case in.err == nil:
			stored = append(stored, outcome)
		}
	}
	return a.reportPut(inputs, stored, "deposit only those files again")
}

func readAddresses(argument string) ([]client.Address, error) {
	const shortestAddress = 300 // and longer than any likely path
	if len(argument) < shortestAddress && !strings.Contains(strings.ToUpper(argument), "MASKLEDGER-ADDRESS-1") {
		content, err := text.ReadFile(argument, 1<<20)
		if err != nil {
			return nil, fmt.Errorf("ADDRESS is neither an address nor a file that holds one: %w", err)
		}
		argument = content
	}
	return client.FindAddresses(argument)
}
