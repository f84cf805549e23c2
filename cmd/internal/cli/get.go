package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) get() *cobra.Command {
	var output string
	var force, wait bool
	command := a.command(spec{
		use: "get ID -o FILE", short: "Decrypt a record, as its owner or with a grant", min: 1, max: 1,
		long: `Nothing is written until all of it is verified. FILE may be a folder, or - for
standard output. Without -o the record goes to standard output, or, if that is a
terminal, to a file in this folder. A provider's read is reported to the owner: with a
standing grant, as the claim for which the stewards release the key.`,
		examples: []string{"maskledger get 7c1f -o results.pdf", "maskledger get 7c1f | jq .entry"},
	}, a.onRecord(func(ctx context.Context, u *user, id ledger.ID) error {
		if output == "" && isTerminal(a.stdout.out) {
			output = "."
		}
		toStdout := output == "" || output == "-" || output == "/dev/stdout"
		if toStdout && a.json {
			return usagef("--json needs -o FILE, since the record itself would go to standard output")
		}
		document, err := open(ctx, u, id, wait)
		if err != nil {
			return err
		}
		if toStdout {
			err = a.print(ctx, document)
		} else {
			output, err = a.save(ctx, document, output, force)
		}
		if err != nil {
			return err
		}
		a.noteProvenance(document)
		if toStdout {
			return nil
		}
		return result(a, struct {
			client.Info
			File string `json:"file"`
		}{document.Info, output}, func() { a.notef("Wrote %s (%s).", output, size(document.Size)) })
	}))
	command.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to write")
	command.Flags().BoolVarP(&force, "force", "f", false, "replace an existing file")
	command.Flags().BoolVar(&wait, "wait", false, "wait for the owner to answer your request")
	return command
}

func open(ctx context.Context, u *user, id ledger.ID, wait bool) (document *client.Document, err error) {
	owned, err := u.owner.Owns(ctx, id)
	if owned {
		return u.owner.Open(ctx, id)
	}
	if err == nil && wait {
		err = u.provider.Wait(ctx, id)
	}
	if err == nil {
		document, err = u.provider.Open(ctx, id)
	}
	err = hintOn(err, ledger.ErrExpired, `ask again with: maskledger request %s --purpose "…"`, id.Short())
	return document, hintOn(err, ledger.ErrNotGranted, `if it is your own record, check --key; otherwise ask with: maskledger request %s --purpose "…"`, id.Short())
}

func (a *app) noteProvenance(document *client.Document) {
	if document.Origin != nil {
		a.notef("Deposited by %s (verified).", document.Origin.Name())
	}
	if document.Problem != "" {
		a.notef("warning: its name or origin cannot be verified: %s", document.Problem)
	}
	for _, organisation := range document.WrongStewards {
		a.notef("warning: the steward of %s gave a wrong answer, which was passed over", organisation)
	}
	if document.Unreported != nil {
		a.notef("warning: this read could not be reported to the owner: %v", document.Unreported)
	}
}

func (a *app) save(ctx context.Context, document *client.Document, path string, force bool) (string, error) {
	switch info, err := os.Stat(path); {
	case err != nil && os.IsPathSeparator(path[len(path)-1]):
		return path, fmt.Errorf("there is no folder %s", path)
	case err != nil, info.Mode().IsRegular():
	case info.IsDir():
		path = filepath.Join(path, text.BaseName(document.Name))
	default: // a pipe or a device, which must not be replaced
		stream, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return path, err
		}
		if isTerminal(stream) {
			return path, errors.Join(errBinary, stream.Close())
		}
		return path, errors.Join(document.Copy(ctx, stream), stream.Close())
	}
	return path, hintOn(document.Save(ctx, path, force), ledger.ErrExists, "choose another name, or pass --force to replace it")
}

var errBinary = usagef("the record is not short, plain text, so it will not be written to a terminal: pass -o FILE")

func (a *app) print(ctx context.Context, document *client.Document) error {
	if !isTerminal(a.stdout.out) {
		return document.Copy(ctx, a.stdout)
	}
	if document.Size > 1<<20 {
		return errBinary
	}
	plaintext, err := document.Bytes(ctx)
	if err != nil {
		return err
	}
	shown := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(plaintext))
	if !utf8.ValidString(shown) || strings.ContainsFunc(shown, func(r rune) bool { return text.Unsafe(r) && r != '\n' && r != '\t' }) {
		return errBinary
	}
	a.bar.clear()
	_, err = fmt.Fprint(a.stdout, shown)
	return err
}
