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
		files := filesOf(inputs)
		s.warn(a)
		a.forecast(ctx, u.Client, files, s.Pool)
		out := newPutReport(a, inputs, false)
		for _, stored := range u.owner.PutAll(ctx, files, s.PutOptions) {
			out.next(stored)
		}
		return out.end("Already stored, and not stored again: %s. Pass --again to make a second record.")
	}))
	s.addFlags(command.Flags())
	command.Flags().BoolVar(&s.Again, "again", false, "store files even if they are stored already")
	return command
}

// A putReport prints a result for each input, in their order.
type putReport struct {
	out    results[putResult]
	inputs []input

	reported, failed, existing int
	first                      error
	lastMessage                string
}

func newPutReport(a *app, inputs []input, single bool) *putReport {
	return &putReport{out: results[putResult]{a: a, single: single}, inputs: inputs}
}

// next takes the outcome of the next input that was a file.
func (r *putReport) next(stored client.Stored) {
	r.passUnreadable()
	r.add(stored)
}

func (r *putReport) passUnreadable() {
	for r.reported < len(r.inputs) && r.inputs[r.reported].err != nil {
		r.add(client.Stored{Err: r.inputs[r.reported].err})
	}
}

func (r *putReport) add(stored client.Stored) {
	a, line := r.out.a, putResult{File: r.inputs[r.reported].path, ID: stored.ID, Existing: stored.Existing}
	r.reported++
	if stored.Existing {
		r.existing++
	}
	if stored.Err == nil {
		r.out.add(line, func() { a.printf("%s", line.ID) })
		return
	}
	line.Error, r.first = stored.Err.Error(), cmp.Or(r.first, stored.Err)
	r.failed++
	if len(r.inputs) > 1 && line.Error == r.lastMessage {
		a.notef("%s: not stored, for the same reason", line.File)
	} else if len(r.inputs) > 1 {
		a.notef("%s: %v", line.File, stored.Err)
	}
	r.lastMessage = line.Error
	if !r.out.single {
		r.out.add(line, func() {})
	}
}

// end takes the words for files that were stored before, with a place for their count.
func (r *putReport) end(existingFormat string) error {
	r.passUnreadable()
	err := r.out.end(len(r.inputs))
	if r.existing > 0 {
		r.out.a.notef(existingFormat, count(r.existing, "file"))
	}
	if r.failed > 0 && len(r.inputs) > 1 {
		failure := fmt.Errorf("%d of %d files were not stored: %w", r.failed, len(r.inputs), r.first)
		return hintedError{failure, "deal with that, and run the same command again; it stores nothing twice"}
	}
	return cmp.Or(r.first, err)
}
