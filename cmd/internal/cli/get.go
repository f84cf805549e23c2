package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type getting struct {
	output    string
	all, wait bool
	client.SaveOptions
}

type written struct {
	client.Info
	File string `json:"file"`
}

func (a *app) get() *cobra.Command {
	var g getting
	var p patientFlags
	command := a.command(spec{
		use: "get RECORD... -o PATH", short: "Decrypt records, as their owner or with a grant", max: -1,
		long: `Nothing is written until all of it is verified. For one record, PATH is a file, a
folder, or - for standard output. Without -o it goes to standard output, or, if that
is a terminal, to a file in this folder. Several records, a folder or --all go into
the folder PATH, under their own paths, and files that are right already are kept.
A provider's read is reported to the owner: with a standing grant, as the claim for
which the stewards release the key.`,
		examples: []string{"maskledger get 7c1f -o results.pdf", "maskledger get 7c1f | jq .entry", "maskledger get --all -o records", "maskledger get --patient 4711 --all -o chart", "maskledger get study.tar --unpack"},
	}, func(ctx context.Context, args []string) error {
		if g.all == (len(args) > 0) {
			return usagef("name the records to get, or pass --all")
		}
		return a.orAtDesk(&p, func(ctx context.Context, u *user, desk *client.Desk, names []string) error {
			s, err := sharedUnder(ctx, u, desk, p.number, names)
			if err != nil {
				return err
			}
			return a.getAll(ctx, u, s, g)
		}, a.onRecords(client.AlsoGranted, func(ctx context.Context, u *user, s selection) error { return a.getAll(ctx, u, s, g) }))(ctx, args)
	})
	p.addFlags(command.Flags())
	command.Flags().StringVarP(&g.output, "output", "o", "", "the `FILE` or folder to write")
	command.Flags().BoolVarP(&g.Replace, "force", "f", false, "replace an existing file, unless it is a key file")
	command.Flags().BoolVar(&g.wait, "wait", false, "wait for the owner to answer your request")
	command.Flags().BoolVar(&g.all, "all", false, "get every record that you own or may read")
	command.Flags().BoolVar(&g.Unpack, "unpack", false, "restore bundles inside the folder, where they replace nothing")
	return command
}

func (a *app) getAll(ctx context.Context, u *user, s selection, g getting) error {
	toStdout := g.output == "-" || g.output == "/dev/stdout" || (g.output == "" && s.single && !g.Unpack && !isTerminal(a.stdout.out))
	switch g.output = cmp.Or(g.output, "."); {
	case toStdout && (!s.single || g.Unpack):
		return usagef("only one record can go to standard output, and it is not unpacked")
	case toStdout && a.json:
		return usagef("--json needs -o FILE, since the record itself would go to standard output")
	}
	out := &results[written]{a: a, single: s.single}
	ids := s.records.IDs()
	if g.wait {
		ids = awaitGrants(ctx, u, ids, out)
	}
	switch {
	case len(ids) == 0:
	case toStdout:
		return hintOnAccess(a.print(ctx, u, ids[0]), ids[0])
	case !s.single:
		u.SaveAll(ctx, ids, g.output, g.SaveOptions, func(saved client.Saved) {
			if errors.Is(saved.Err, client.ErrRetracted) && !slices.Contains(s.records, client.Chosen{ID: saved.ID}) { // it was not named itself
				a.notef("Left out %s: %v.", saved.ID.Short(), client.ErrRetracted)
				return
			}
			a.reportSaved(out, saved, g)
		})
	case !g.Unpack && isStream(g.output):
		a.reportSaved(out, copyToStream(ctx, u, ids[0], g.output), g)
	default:
		a.reportSaved(out, u.Save(ctx, ids[0], g.output, g.SaveOptions), g)
	}
	return out.end(len(s.records))
}

// awaitGrants returns the records that are the user's own, or are granted once their owners have answered.
func awaitGrants(ctx context.Context, u *user, ids []ledger.ID, out *results[written]) (ready []ledger.ID) {
	for _, id := range ids {
		owned, err := u.owner.Owns(ctx, id)
		if err == nil && !owned {
			err = u.provider.Wait(ctx, id)
		}
		if err != nil {
			out.fail(id, hintOnAccess(err, id))
		} else {
			ready = append(ready, id)
		}
	}
	return ready
}

func (a *app) reportSaved(out *results[written], saved client.Saved, g getting) {
	if saved.Err != nil {
		hint := "choose another name with -o, or pass --force to replace it"
		if g.Unpack {
			hint = "choose another folder with -o"
		}
		out.fail(saved.ID, hintOn(hintOnAccess(saved.Err, saved.ID), ledger.ErrExists, "%s", hint))
		return
	}
	if saved.Document != nil {
		a.noteProvenance(saved.Document)
	}
	out.add(written{saved.Info, saved.Path}, func() {
		if saved.Existing {
			a.notef("Kept %s, which is right already.", saved.Path)
		} else {
			a.notef("Wrote %s (%s).", saved.Path, size(saved.Size))
		}
	})
}

func hintOnAccess(err error, id ledger.ID) error {
	err = hintOn(err, ledger.ErrExpired, `ask again with: maskledger request %s --purpose "…"`, id.Short())
	return hintOn(err, ledger.ErrNotGranted, `if it is your own record, check --key; otherwise ask with: maskledger request %s --purpose "…"`, id.Short())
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

// isStream reports whether the path is a pipe or a device, which must not be replaced.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func copyToStream(ctx context.Context, u *user, id ledger.ID, path string) client.Saved {
	saved := client.Saved{Info: client.Info{ID: id}, Path: path}
	stream, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		saved.Err = err
		return saved
	}
	if isTerminal(stream) {
		err = errBinary
	} else {
		saved.Document, err = u.Open(ctx, id)
	}
	if err == nil {
		saved.Info, err = saved.Document.Info, saved.Document.Copy(ctx, stream)
	}
	saved.Err = errors.Join(err, stream.Close())
	return saved
}

var errBinary = usagef("the record is not short, plain text, so it will not be written to a terminal: pass -o FILE")

func (a *app) print(ctx context.Context, u *user, id ledger.ID) error {
	show := func(ctx context.Context, document *client.Document) error { return document.Copy(ctx, a.stdout) }
	if isTerminal(a.stdout.out) {
		if info, err := u.Info(ctx, id); err != nil || info.Size > 1<<20 {
			return cmp.Or(err, errBinary)
		}
		show = a.printText
	}
	document, err := u.Open(ctx, id)
	if err == nil {
		err = show(ctx, document)
	}
	if err == nil {
		a.noteProvenance(document)
	}
	return err
}

func (a *app) printText(ctx context.Context, document *client.Document) error {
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
