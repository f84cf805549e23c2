package client

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/auditing"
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

type (
	// AuditOptions narrow or extend an audit. The zero value checks everything.
	AuditOptions = auditing.Options
	// A Report is the outcome of an audit, which passed only if it has no Faults.
	Report = auditing.Report
	// Checked counts what an audit looked at.
	Checked = auditing.Checked
	// A PoolHistory sums up a pool's epochs.
	PoolHistory = auditing.PoolHistory
)

// Checkpoint has a majority of organisations sign where the chain stands, and
// adds a proof of work of the given difficulty, which may be 0.
func (a *Auditor) Checkpoint(ctx context.Context, workBits int) (ledger.Checkpoint, error) {
	return a.auditing.Checkpoint(ctx, workBits)
}

// Audit checks the whole ledger. An error means that the audit could not be
// finished: what is wrong with the ledger is in the report's Faults.
func (a *Auditor) Audit(ctx context.Context, options AuditOptions) (Report, error) {
	options.SkipBlobs = options.SkipBlobs || !a.hasBlobs
	return a.auditing.Audit(ctx, options)
}

// AuditRecord checks one record, its block and its pool.
func (a *Auditor) AuditRecord(ctx context.Context, id ledger.ID) (Report, error) {
	return a.auditing.AuditRecord(ctx, id, AuditOptions{SkipBlobs: !a.hasBlobs})
}
