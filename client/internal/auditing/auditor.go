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

// Options narrow or extend an audit. The zero value checks everything.
type Options struct {
	// From is a head that an earlier audit reached. Blocks up to it are not checked again.
	From ledger.Head
	// Reached is told each head up to which no fault was found.
	Reached func(ledger.Head)
	// Export receives the static chain, the epochs and a checkpoint. It excludes From.
	Export io.Writer
	// WorkBits is the difficulty of the checkpoint's proof of work.
	WorkBits int
	// SkipBlobs leaves the blob store alone.
	SkipBlobs bool
	// LinkGrace is how long a record may wait for its block. The default is ten minutes.
	LinkGrace time.Duration
}

// A Report is the outcome of an audit, which passed only if it has no faults.
type Report struct {
	Statement  ledger.Statement `json:"statement"`
	Digest     ledger.Hash      `json:"digest,omitzero"` // of the statement, if it was endorsed
	Endorsers  []string         `json:"endorsers"`
	Checked    Checked          `json:"checked"`
	Pools      []PoolHistory    `json:"pools"`
	Faults     []audit.Fault    `json:"faults"`
	Warnings   []string         `json:"warnings"`
	NotChecked []string         `json:"not_checked"`
}

// Checked counts what an audit looked at.
type Checked struct {
	Blocks      int `json:"blocks"`
	Unlinked    int `json:"unlinked"`
	Ciphertexts int `json:"ciphertexts"`
	Keys        int `json:"keys"`
	Tombstones  int `json:"tombstones"`
	Shards      int `json:"shards"`
	Peers       int `json:"peers"`
}

// A PoolHistory sums up a pool's epochs.
type PoolHistory struct {
	Name       string         `json:"name"`
	Epochs     uint64         `json:"epochs"`
	Latest     ledger.Epoch   `json:"latest"`
	PreparedBy map[string]int `json:"prepared_by"` // how many epochs each keeper made
	Late       []ledger.Epoch `json:"late"`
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
	if checkpoint, err = a.Caller.Checkpoint(ctx); err != nil {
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
