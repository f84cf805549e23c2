package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/skip2/go-qrcode"
	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type putResult struct {
	File     string    `json:"file"`
	ID       ledger.ID `json:"id,omitzero"`
	Existing bool      `json:"existing,omitempty"`
	Error    string    `json:"error,omitempty"`
}

func (a *app) put() *cobra.Command {
	var s storing
	command := a.command(spec{
		use: "put FILE...", short: "Encrypt and store files, and print one ID a line", min: 1, max: -1,
		long: `A folder stands for all files below it, hidden ones too, and - for standard input.
A file that you have stored before, with the same pool, name and content, is not
stored again, so it is safe to repeat after a failure. Members can see which
records were put together.`,
		examples: []string{"maskledger put results.pdf", "maskledger put --pool archive scans/", "gzip < study.dcm | maskledger put --name study.dcm.gz -"},
	}, a.asUser(func(ctx context.Context, u *user, paths []string) error {
		defer s.discard()
		inputs, err := s.gather(ctx, a, paths)
		if err != nil {
			return err
		}
		var files []client.File
		for _, in := range inputs {
			if in.err == nil {
				files = append(files, in.file)
			}
		}
		s.warn(a)
		return a.reportPut(inputs, u.owner.PutAll(ctx, files, s.PutOptions))
	}))
	s.addFlags(command.Flags())
	command.Flags().BoolVar(&s.Again, "again", false, "store files even if they are stored already")
	return command
}

func (s *storing) gather(ctx context.Context, a *app, paths []string) (inputs []input, err error) {
	readStdin := false
	for _, path := range paths {
		info, err := os.Stat(path)
		switch folder := path != "-" && err == nil && info.IsDir(); {
		case s.name != "" && (folder || len(paths) > 1):
			return nil, usagef("--name is for one file")
		case path == "-" && readStdin:
			return nil, usagef("standard input can be read only once")
		case folder:
			inputs = append(inputs, s.expand(a, path)...)
		default:
			inputs, readStdin = append(inputs, s.open(ctx, a, path)), readStdin || path == "-"
		}
	}
	if len(inputs) == 0 {
		return nil, errors.New("there is no file to store")
	}
	return inputs, ctx.Err()
}

func (a *app) reportPut(inputs []input, stored []client.Stored) error {
	results := make([]putResult, len(inputs))
	var first error
	failed, existing, lastMessage := 0, 0, ""
	for i, in := range inputs {
		outcome := client.Stored{Err: in.err}
		if in.err == nil {
			outcome, stored = stored[0], stored[1:]
		}
		results[i] = putResult{File: in.path, ID: outcome.ID, Existing: outcome.Existing}
		if outcome.Existing {
			existing++
		}
		if outcome.Err == nil {
			continue
		}
		results[i].Error, first, failed = outcome.Err.Error(), cmp.Or(first, outcome.Err), failed+1
		if len(inputs) > 1 && results[i].Error == lastMessage {
			a.notef("%s: not stored, for the same reason", in.path)
		} else if lastMessage = results[i].Error; len(inputs) > 1 {
			a.notef("%s: %v", in.path, outcome.Err)
		}
	}
	err := result(a, results, func() {
		for _, r := range results {
			if r.Error == "" {
				a.printf("%s", r.ID)
			}
		}
	})
	if existing > 0 {
		a.notef("Already stored, and not stored again: %s. Pass --again to make a second record.", count(existing, "file"))
	}
	if failed > 0 && len(inputs) > 1 {
		return hintedError{fmt.Errorf("%d of %d files were not stored: %w", failed, len(inputs), first), "run the same command again; it stores nothing twice"}
	}
	return cmp.Or(first, err)
}

func (a *app) address() *cobra.Command {
	var qr bool
	command := a.command(spec{
		use: "address", short: "Make a one-use address, to which a lab can deposit a file for you",
		long:     "Whoever holds the address can store one file under your key. They cannot read,\ngrant or erase anything.",
		examples: []string{"maskledger address > address.txt", "maskledger address --qr"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		address, err := u.owner.Address(ctx)
		if err != nil {
			return err
		}
		if code, err := qrcode.New(address.Encode(), qrcode.Low); qr && err == nil {
			a.notef("%s", trusted(code.ToSmallString(false)))
		}
		return result(a, map[string]string{"address": address.Encode(), "id": address.ID().String()}, func() { a.printf("%s", address.Encode()) })
	}))
	command.Flags().BoolVar(&qr, "qr", false, "also draw it as a QR code, on standard error")
	return command
}

func (a *app) deposit() *cobra.Command {
	var s storing
	command := a.online(spec{
		use: "deposit ADDRESS FILE", short: "Encrypt a file for a patient's address, and print its ID", min: 2, max: 2,
		long:     "ADDRESS is the address itself, or a file that holds it. The patient sees your\ncertificate's name as the record's origin. No key file is needed.",
		examples: []string{"maskledger deposit address.txt result.hl7"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		defer s.discard()
		address, err := readAddress(args[0])
		if err != nil {
			return err
		}
		in := s.open(ctx, a, args[1])
		if in.err != nil {
			return in.err
		}
		s.warn(a)
		id, err := c.Deposit(ctx, address, in.file, s.PutOptions)
		if err != nil {
			return hintOn(err, ledger.ErrExists, "if that record is not an earlier attempt of yours, ask the patient for a new address")
		}
		return result(a, putResult{File: in.path, ID: id}, func() { a.printf("%s", id) })
	})
	s.addFlags(command.Flags())
	return command
}

func readAddress(argument string) (client.Address, error) {
	const shortestAddress = 300 // and longer than any likely path
	if len(argument) < shortestAddress && !strings.Contains(strings.ToUpper(argument), "MASKLEDGER-ADDRESS-1") {
		content, err := text.ReadFile(argument, text.MaxTokenText)
		if err != nil {
			return client.Address{}, fmt.Errorf("ADDRESS is neither an address nor a file that holds one: %w", err)
		}
		argument = content
	}
	return client.ParseAddress(argument)
}
