package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type getting struct {
	output                   string
	all, force, unpack, wait bool
}

type written struct {
	client.Info
	File string `json:"file"`
}

func (a *app) get() *cobra.Command {
	var g getting
	command := a.command(spec{
		use: "get RECORD... -o PATH", short: "Decrypt records, as their owner or with a grant", max: -1,
		long: `Nothing is written until all of it is verified. For one record, PATH is a file, a
folder, or - for standard output. Without -o it goes to standard output, or, if that
is a terminal, to a file in this folder. Several records, a folder or --all go into
the folder PATH, under their own paths. A provider's read is reported to the owner:
with a standing grant, as the claim for which the stewards release the key.`,
		examples: []string{"maskledger get 7c1f -o results.pdf", "maskledger get 7c1f | jq .entry", "maskledger get --all -o records", "maskledger get study.tar --unpack"},
	}, a.asUser(func(ctx context.Context, u *user, args []string) error {
		if g.all == (len(args) > 0) {
			return usagef("name the records to get, or pass --all")
		}
		s, err := u.choose(ctx, args, true)
		if err != nil {
			return err
		}
		toStdout := g.output == "-" || g.output == "/dev/stdout" || (g.output == "" && s.single && !g.unpack && !isTerminal(a.stdout.out))
		switch g.output = cmp.Or(g.output, "."); {
		case toStdout && (!s.single || g.unpack):
			return usagef("only one record can go to standard output, and it is not unpacked")
		case toStdout && a.json:
			return usagef("--json needs -o FILE, since the record itself would go to standard output")
		case !toStdout:
			return a.saveAll(ctx, u, s, g)
		}
		opened := open(ctx, u, s.ids(), g.wait)[0]
		if err = opened.Err; err == nil {
			if err = a.print(ctx, opened.Document); err == nil {
				a.noteProvenance(opened.Document)
			}
		}
		return err
	}))
	command.Flags().StringVarP(&g.output, "output", "o", "", "the `FILE` or folder to write")
	command.Flags().BoolVarP(&g.force, "force", "f", false, "replace an existing file, unless it is a key file")
	command.Flags().BoolVar(&g.wait, "wait", false, "wait for the owner to answer your request")
	command.Flags().BoolVar(&g.all, "all", false, "get every record that you own or may read")
	command.Flags().BoolVar(&g.unpack, "unpack", false, "restore bundles inside the folder, where they replace nothing")
	return command
}

func (a *app) saveAll(ctx context.Context, u *user, s selection, g getting) error {
	const together = 256 // records in one claim
	var page []client.Opened
	ids, into := s.ids(), tree{root: g.output, taken: map[string]bool{}}
	return each(ctx, a, s, func(at int, _ ledger.ID) (done item[written], err error) {
		if at%together == 0 {
			page = open(ctx, u, ids[at:min(at+together, len(ids))], g.wait)
		}
		document, err := page[at%together].Document, page[at%together].Err
		page[at%together] = client.Opened{} // it holds the shards
		var path string
		switch {
		case err != nil:
		case g.unpack && (s.single || document.Type == "application/x-tar"):
			path, err = into.unpack(ctx, document)
		case s.single:
			path, err = a.save(ctx, document, g.output, g.force)
		default:
			path, err = into.save(ctx, document, g.force)
		}
		if err != nil {
			return done, err
		}
		a.noteProvenance(document)
		return item[written]{written{document.Info, path}, func() { a.notef("Wrote %s (%s).", path, size(document.Size)) }}, nil
	})
}

// open readies each record, as its owner or with a grant. The provider's go into one claim.
func open(ctx context.Context, u *user, ids []ledger.ID, wait bool) []client.Opened {
	all, own, granted := make([]client.Opened, len(ids)), []int{}, []int{}
	for at, id := range ids {
		owned, err := false, error(nil)
		if !u.granted[id] {
			owned, err = u.owner.Owns(ctx, id)
		}
		if !owned && err == nil && wait {
			err = u.provider.Wait(ctx, id)
		}
		if all[at].Err = err; owned {
			own = append(own, at)
		} else if err == nil {
			granted = append(granted, at)
		}
	}
	fill := func(places []int, openAll func(context.Context, []ledger.ID) []client.Opened) {
		for i, opened := range openAll(ctx, lists.Map(places, func(at int) ledger.ID { return ids[at] })) {
			all[places[i]] = opened
		}
	}
	fill(own, u.owner.OpenAll)
	fill(granted, u.provider.OpenAll)
	for at, id := range ids {
		err := hintOn(all[at].Err, ledger.ErrExpired, `ask again with: maskledger request %s --purpose "…"`, id.Short())
		all[at].Err = hintOn(err, ledger.ErrNotGranted, `if it is your own record, check --key; otherwise ask with: maskledger request %s --purpose "…"`, id.Short())
	}
	return all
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
