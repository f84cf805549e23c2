package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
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
records were put together. Bytes of a name that are not UTF-8 are read as Latin-1.`,
		examples: []string{"maskledger put results.pdf", "maskledger put --pool archive scans/", "maskledger put --bundle study/", "gzip < study.dcm | maskledger put --name study.dcm.gz -"},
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
		a.forecast(ctx, u.Client, files, s.Pool)
		return a.reportPut(inputs, u.owner.PutAll(ctx, files, s.PutOptions), "deal with that, and run the same command again; it stores nothing twice")
	}))
	s.addFlags(command.Flags())
	command.Flags().BoolVar(&s.Again, "again", false, "store files even if they are stored already")
	return command
}

func (a *app) reportPut(inputs []input, stored []client.Stored, again string) error {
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
		return hintedError{fmt.Errorf("%d of %d files were not stored: %w", failed, len(inputs), first), again}
	}
	return cmp.Or(first, err)
}
