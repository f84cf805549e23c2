package cli

import (
	"cmp"
	"context"
	"fmt"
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
		out := &results[map[string]string]{a: a, single: wanted == 1}
		for range wanted {
			var address client.Address
			if address, err = u.owner.Address(ctx); err != nil {
				break
			}
			if code, err := qrcode.New(address.Encode(), qrcode.Low); qr && err == nil {
				a.notef("%s", trusted(code.ToSmallString(false)))
			}
			out.add(map[string]string{"address": address.Encode(), "id": address.ID().String()}, func() { a.printf("%s", address.Encode()) })
		}
		return cmp.Or(err, out.end(wanted))
	}))
	command.Flags().BoolVar(&qr, "qr", false, "also draw it as a QR code, on standard error")
	command.Flags().IntVar(&wanted, "count", 1, "make a list of `N` addresses, up to 100")
	return command
}

func (a *app) deposit() *cobra.Command {
	var s storing
	var p patientFlags
	var replaces string
	command := a.command(spec{
		use: "deposit (--patient NUMBER | ADDRESS) FILE...", short: "Encrypt files for a patient, and print one ID a line", min: 1, max: -1,
		long: `With --patient they go to that number's contact, who need not be online. A file of the
same name and content is stored once, however often and from wherever you send it.

With no contact, ADDRESS is an address, or a file such as a list or a mail that holds
some. Each file takes the next free one, and no key file is needed. If it fails or is
interrupted, run it again on this machine: that stores nothing twice. After a run that
succeeded, the same files would take new addresses.

The patient sees your certificate's name as the record's origin.`,
		examples: []string{"maskledger deposit --patient 4711 result.hl7", "maskledger deposit --patient 4711 corrected.hl7 --replaces 7c1f", "maskledger deposit mail.eml --bundle study/"},
	}, a.orAtDesk(&p, func(ctx context.Context, _ *user, desk *client.Desk, paths []string) error {
		if p.flags.Changed("replaces") && replaces == "" {
			return notAnID(replaces)
		}
		return a.deliver(ctx, desk, p.number, &s, replaces, paths)
	}, func(ctx context.Context, args []string) error {
		if len(args) < 2 || replaces != "" {
			return usagef("pass --patient NUMBER, or an address before the files; --replaces needs --patient")
		}
		return a.depositToAddresses(ctx, &s, args)
	}))
	s.addFlags(command.Flags())
	p.addFlags(command.Flags())
	command.Flags().StringVar(&replaces, "replaces", "", "the `ID` of an earlier delivery that this one file corrects")
	return command
}

func (a *app) depositToAddresses(ctx context.Context, s *storing, args []string) error {
	defer s.discard()
	c, err := a.connect()
	if err != nil {
		return err
	}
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
}

func (a *app) depositAll(ctx context.Context, c *client.Client, addresses []client.Address, inputs []input, options client.PutOptions, single bool) error {
	out := newPutReport(a, inputs, single)
	left, err := c.DepositAll(ctx, addresses, filesOf(inputs), options, func(_ int, stored client.Stored) { out.next(stored) })
	if err != nil && len(addresses) == 1 && single {
		return hintOn(err, ledger.ErrExists, "if that record is not an earlier one of yours, ask the patient for a new address")
	} else if err != nil {
		return hintOn(err, ledger.ErrExists, "ask the patient for more, or send a folder with --bundle")
	}
	err = out.end("Deposited by an earlier run, and not again: %s.")
	if len(addresses) > 1 {
		a.notef("%d of %d addresses are left.", left, len(addresses))
	}
	return err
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
