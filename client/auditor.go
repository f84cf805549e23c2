package client

import (
	"context"
	"io"
	"time"

	"github.com/maskledger/maskledger/client/internal/auditing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Auditor checks the ledger on its own machine. It holds no secret and reads no record.
type Auditor struct {
	auditing auditing.Auditor
	hasBlobs bool
}

// Auditor returns the auditor's role, which every identity on the channel has.
func (c *Client) Auditor() *Auditor {
	return &Auditor{auditing.Auditor{Caller: c.caller, Ciphertexts: c.store.Ciphertexts}, c.hasBlobs}
}

// AuditOptions narrow or extend an audit. The zero value checks everything.
type AuditOptions struct {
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

func reportOf(r auditing.Report, err error) (Report, error) {
	pools := lists.Map(r.Pools, func(p auditing.PoolHistory) PoolHistory { return PoolHistory(p) })
	return Report{r.Statement, r.Digest, r.Endorsers, Checked(r.Checked), pools, r.Faults, r.Warnings, r.NotChecked}, err
}

// Checkpoint has a majority of organisations sign where the chain stands, and
// adds a proof of work of the given difficulty, which may be 0.
func (a *Auditor) Checkpoint(ctx context.Context, workBits int) (ledger.Checkpoint, error) {
	return a.auditing.Checkpoint(ctx, workBits)
}

// Audit checks the whole ledger. An error means that the audit could not be
// finished: what is wrong with the ledger is in the report's Faults.
func (a *Auditor) Audit(ctx context.Context, options AuditOptions) (Report, error) {
	options.SkipBlobs = options.SkipBlobs || !a.hasBlobs
	return reportOf(a.auditing.Audit(ctx, auditing.Options(options)))
}

// AuditRecord checks one record, its block and its pool.
func (a *Auditor) AuditRecord(ctx context.Context, id ledger.ID) (Report, error) {
	return reportOf(a.auditing.AuditRecord(ctx, id, auditing.Options{SkipBlobs: !a.hasBlobs}))
}
