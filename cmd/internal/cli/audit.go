package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const workUsage = "add a proof of work of this many `BITS`, up to 48"

func (a *app) audit() *cobra.Command {
	var options client.AuditOptions
	var export, resume string
	var force bool
	command := a.online(spec{
		use: "audit [ID]", short: "Check the whole ledger, or one record, without reading any", max: 1,
		long: `It checks the chain, signatures, ciphertexts, keys, shards and epochs on this
machine, compares the profile's peers, lists every fault, and then exits 4.`,
		examples: []string{"maskledger audit", "maskledger audit --resume audit.json", "maskledger audit --export chain.mlx --work 20"},
	}, func(ctx context.Context, c *client.Client, args []string) (err error) {
		var report client.Report
		switch {
		case len(args) > 0 && export+resume != "":
			return usagef("--export and --resume are for the whole ledger, not for one record")
		case len(args) > 0:
			var id ledger.ID
			if id, err = resolve(ctx, c, args[0]); err == nil {
				report, err = c.Auditor().AuditRecord(ctx, id)
			}
		case export != "":
			report, err = a.auditInto(ctx, c, options, export, force)
		case resume != "":
			report, err = auditFrom(ctx, c, options, resume)
		default:
			report, err = c.Auditor().Audit(ctx, options)
		}
		if err != nil {
			for _, fault := range report.Faults {
				a.notef("FAULT %s", fault)
			}
			return fmt.Errorf("the audit is unfinished: %w", err)
		}
		return cmp.Or(result(a, report, func() { a.printReport(report) }), verdict(report.Faults))
	})
	flags := command.Flags()
	flags.StringVar(&export, "export", "", "also write the chain, the epochs and a checkpoint to `FILE`, for verify")
	flags.StringVar(&resume, "resume", "", "go on from the place kept in `FILE`, and keep the new one there")
	flags.IntVar(&options.WorkBits, "work", 0, "with --export, "+workUsage)
	flags.BoolVar(&options.SkipBlobs, "no-blobs", false, "do not read the blob store")
	flags.DurationVar(&options.LinkGrace, "link-grace", 0, "how long a record may wait for its block (default 10m)")
	flags.BoolVarP(&force, "force", "f", false, "replace an existing export")
	command.MarkFlagsMutuallyExclusive("export", "resume")
	return command
}

func verdict(faults []audit.Fault) error {
	if len(faults) > 0 {
		return ledger.ErrIntegrity.Errorf("found %s", count(len(faults), "fault"))
	}
	return nil
}

// refuseExisting fails before the work is done. The final write checks again.
func refuseExisting(path string, force bool) error {
	if err := atomicfile.RefuseKey(path); err != nil {
		return err
	}
	if _, err := os.Lstat(path); err == nil && !force {
		return hintedError{fmt.Errorf("%s already exists", path), "choose another name, or pass --force to replace it"}
	}
	return nil
}

// auditInto keeps the export even if there are faults, since it is then the evidence.
func (a *app) auditInto(ctx context.Context, c *client.Client, options client.AuditOptions, path string, force bool) (client.Report, error) {
	if err := refuseExisting(path, force); err != nil {
		return client.Report{}, err
	}
	file, err := atomicfile.Create(filepath.Dir(path), 0o666)
	if err != nil {
		return client.Report{}, err
	}
	defer file.Discard()
	options.Export = file
	report, err := c.Auditor().Audit(ctx, options)
	if err == nil {
		err = file.Commit(path, force)
	}
	if err == nil {
		a.notef("Wrote %s. Check it offline with: maskledger verify %[1]s", path)
	}
	return report, err
}

type auditPlace struct {
	Ledger ledger.Hash `json:"ledger"`
	Head   ledger.Head `json:"head"`
}

func auditFrom(ctx context.Context, c *client.Client, options client.AuditOptions, path string) (client.Report, error) {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return client.Report{}, err
	}
	var place auditPlace
	saved, err := text.ReadFile(path, 4096)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return client.Report{}, err
	}
	if strings.TrimSpace(saved) != "" {
		if err := json.Unmarshal([]byte(saved), &place); err != nil {
			return client.Report{}, fmt.Errorf("%s is not the place of an audit: %w", path, err)
		}
		if place.Ledger != ledgerID {
			return client.Report{}, fmt.Errorf("%s is not the place of an audit of this ledger", path)
		}
	}
	var errSave error
	options.From, options.Reached = place.Head, func(head ledger.Head) {
		encoded, _ := json.Marshal(auditPlace{ledgerID, head})
		errSave = atomicfile.WriteFile(path, append(encoded, '\n'), 0o666, true)
	}
	report, err := c.Auditor().Audit(ctx, options)
	return report, cmp.Or(err, errSave)
}

func (a *app) printReport(r client.Report) {
	checked := []string{
		count(r.Checked.Blocks, "block"), count(r.Checked.Ciphertexts, "ciphertext"), count(r.Checked.Keys, "control shard"),
		count(r.Checked.Shards, "masking shard"), count(r.Checked.Tombstones, "tombstone"), count(r.Checked.Peers, "peer"),
	}
	if r.Checked.Unlinked > 0 {
		checked = append(checked, count(r.Checked.Unlinked, "unlinked record"))
	}
	rows := append(statementRows(&r.Statement, r.Endorsers), []string{"checked", strings.Join(checked, ", ")})
	for _, pool := range r.Pools {
		var makers []string
		for _, keeper := range slices.Sorted(maps.Keys(pool.PreparedBy)) {
			makers = append(makers, fmt.Sprintf("%d by %s", pool.PreparedBy[keeper], keeper))
		}
		rows = append(rows, []string{"pool " + pool.Name, fmt.Sprintf("epoch %d since %s; %s", pool.Epochs, when(pool.Latest.Started), strings.Join(makers, ", "))})
	}
	for _, warning := range r.Warnings {
		rows = append(rows, []string{"warning", warning})
	}
	for _, skipped := range r.NotChecked {
		rows = append(rows, []string{"not checked", skipped})
	}
	a.table(rows)
	a.printFaults(r.Faults, "The audit passed.")
}

func statementRows(s *ledger.Statement, endorsers []string) [][]string {
	rows := [][]string{{"ledger", s.Ledger.String()}, {"chain", count(s.Chain.Length, "block") + ", head " + s.Chain.Hash.String()}}
	if len(endorsers) > 0 {
		rows = append(rows, []string{"checkpoint", s.Digest().String()}, []string{"endorsed", when(s.Time) + " by " + strings.Join(endorsers, ", ")})
	}
	return rows
}

func (a *app) printFaults(faults []audit.Fault, otherwise string) {
	for _, fault := range faults {
		a.printf("FAULT %s", fault)
	}
	if len(faults) == 0 {
		a.printf("%s", otherwise)
	}
}
