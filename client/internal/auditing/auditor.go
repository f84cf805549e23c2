// Package auditing checks a live ledger on this machine. It reads the ledger and
// the blob store, changes neither, and holds no secret.
package auditing

import (
	"context"
	"io"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Auditor checks the ledger as one identity.
type Auditor struct {
	Caller      *calls.Caller
	Ciphertexts *ciphertexts.Store
}

// Options are client.Options.
type Options struct {
	From      ledger.Head
	Reached   func(ledger.Head)
	Export    io.Writer
	WorkBits  int
	SkipBlobs bool
	LinkGrace time.Duration
}

// A Report is client.Report.
type Report struct {
	Statement                       ledger.Statement
	Digest                          ledger.Hash
	Checked                         Checked
	Pools                           []PoolHistory
	Faults                          []audit.Fault
	Endorsers, Warnings, NotChecked []string
}

// Checked is client.Checked.
type Checked struct{ Blocks, Unlinked, Ciphertexts, Keys, Tombstones, Shards, Peers int }

// A PoolHistory is client.PoolHistory.
type PoolHistory struct {
	Name       string
	Epochs     uint64
	Latest     ledger.Epoch
	PreparedBy map[string]int
	Late       []ledger.Epoch
}

// Checkpoint has a majority of organisations sign where the chain stands, and
// adds a proof of work of the given difficulty, which may be 0.
func (a Auditor) Checkpoint(ctx context.Context, workBits int) (ledger.Checkpoint, error) {
	checkpoint, err := a.endorsed(ctx, workBits)
	if err == nil {
		_, _, err = checkpoint.Verify(a.Caller.Trust)
	}
	return checkpoint, err
}

func (a Auditor) endorsed(ctx context.Context, workBits int) (checkpoint ledger.Checkpoint, err error) {
	if checkpoint, err = a.Caller.Endorse(ctx, calls.To("Checkpoint")); err != nil {
		return checkpoint, err
	}
	statement, err := checkpoint.Statement()
	if err == nil && workBits != 0 {
		progress.Report(ctx, "proving work", 0, 0)
		checkpoint.Work, err = ledger.Prove(ctx, statement.Digest(), workBits)
	}
	return checkpoint, err
}

// Audit checks the whole ledger. An error means that the audit could not be
// finished: what is wrong with the ledger is in the report's Faults.
func (a Auditor) Audit(ctx context.Context, options Options) (Report, error) {
	if options.Export != nil && options.From.Length > 0 {
		return Report{}, ledger.ErrInvalid.Errorf("an export holds the whole chain, so it cannot resume")
	}
	in := a.inspect(options)
	return in.run(ctx, in.start, in.checkShardsExist, in.checkEpochs, in.checkChain, in.checkUnlinked, in.finish)
}

// AuditRecord checks one record, its block and its pool.
func (a Auditor) AuditRecord(ctx context.Context, id ledger.ID, options Options) (Report, error) {
	in := a.inspect(options)
	in.skipf("all other records, and the chain from this record's block to the head")
	return in.run(ctx, in.start, in.checkShardsExist, in.checkEpochs, func(ctx context.Context) error { return in.checkOne(ctx, id) }, in.finish)
}
