package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A savedCheckpoint spells out what its checkpoint says. Only the checkpoint is read back.
type savedCheckpoint struct {
	Digest     ledger.Hash       `json:"digest"`
	Statement  ledger.Statement  `json:"statement"`
	Checkpoint ledger.Checkpoint `json:"checkpoint"`
}

func (a *app) checkpoint() *cobra.Command {
	var output string
	var work int
	var force bool
	command := a.online(spec{
		use: "checkpoint", short: "Have a majority sign the chain's head, and print a digest to anchor elsewhere",
		long:     "Keep the file: \"verify --extends\" can then prove that later history contains it.",
		examples: []string{"maskledger checkpoint -o january.json --work 24"},
	}, func(ctx context.Context, c *client.Client, _ []string) (err error) {
		if err := refuseExisting(output, force); err != nil {
			return err
		}
		var saved savedCheckpoint
		if saved.Checkpoint, err = c.Auditor().Checkpoint(ctx, work); err != nil {
			return err
		}
		saved.Statement, _ = saved.Checkpoint.Statement() // Checkpoint has verified it
		if saved.Digest = saved.Statement.Digest(); output != "" {
			encoded, _ := json.MarshalIndent(saved, "", "  ")
			if err := atomicfile.WriteFile(output, append(encoded, '\n'), 0o666, force); err != nil {
				return err
			}
		}
		return result(a, saved, func() { a.printf("%s", saved.Digest) })
	})
	command.Flags().StringVarP(&output, "output", "o", "", "the `FILE` to keep the checkpoint in")
	command.Flags().IntVar(&work, "work", 0, workUsage)
	command.Flags().BoolVarP(&force, "force", "f", false, "replace an existing file")
	return command
}

func (a *app) verify() *cobra.Command {
	var roots []string
	var extends, chaincode string
	var options audit.Options
	command := a.command(spec{
		use: "verify FILE", short: "Check an export offline", min: 1, max: 1,
		long: `It trusts only the root certificates given by --root, or else those in the profile.
Name every endorsing organisation: more than half of them must have signed.`,
		examples: []string{"maskledger verify chain.mlx --extends january.json", "maskledger verify chain.mlx --root Org1MSP=org1.pem --root Org2MSP=org2.pem"},
	}, func(ctx context.Context, args []string) (err error) {
		if options.Trust, err = a.trust(roots); err != nil {
			return err
		}
		options.Trust.Chaincode = cmp.Or(chaincode, options.Trust.Chaincode)
		if extends != "" {
			if options.Extends, err = readCheckpoint(extends); err != nil {
				return err
			}
		}
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		r, err := audit.Verify(ctx, file, options)
		if err != nil {
			return err
		}
		if len(r.Faults) > 0 && isSavedCheckpoint(args[0]) {
			return usagef("%s is a checkpoint, which is for --extends; \"maskledger audit --export\" writes an export", args[0])
		}
		return cmp.Or(result(a, r, func() {
			if len(r.Faults) == 0 {
				trusted := fmt.Sprintf("%d of the %s that you named; one that you left out has no say", len(r.Endorsers), count(len(options.Trust.Roots), "organisation"))
				a.table(append(statementRows(&r.Statement, r.Endorsers), []string{"majority", trusted}, []string{"work", count(r.WorkBits, "bit")}))
			}
			a.printFaults(r.Faults, "The export is sound. It says nothing about keys, shards or the blob store.")
		}), verdict(r.Faults))
	})
	command.Flags().StringArrayVar(&roots, "root", nil, "an organisation's roots, as `MSPID=PATH` to a PEM file or an MSP folder")
	command.Flags().StringVar(&extends, "extends", "", "require the history of an earlier checkpoint or export `FILE`")
	command.Flags().IntVar(&options.MinWork, "min-work", 0, "require a proof of work of this many `BITS`")
	command.Flags().StringVar(&chaincode, "chaincode", "", "the chaincode's `NAME` (default: the profile's, or maskledger)")
	return command
}

func (a *app) trust(roots []string) (trust ledger.Trust, err error) {
	if len(roots) == 0 && a.profileFile() == "" {
		return trust, usagef("an export cannot vouch for itself: pass --root MSPID=PATH for each organisation, or --profile")
	}
	profile := &fabric.Profile{Chaincode: defaultChaincode}
	if len(roots) > 0 {
		profile.Organisations, err = parseRoots(roots)
	} else {
		profile, err = a.profile()
	}
	if err != nil {
		return trust, err
	}
	return profile.Trust()
}

func parseRoots(flags []string) (map[string]string, error) {
	roots := map[string]string{}
	for _, flag := range flags {
		organisation, path, _ := strings.Cut(flag, "=")
		if organisation == "" || path == "" || roots[organisation] != "" {
			return nil, usagef("--root takes MSPID=PATH, once for each organisation, not %.80q", flag)
		}
		roots[organisation] = absolute(path)
	}
	return roots, nil
}

func readCheckpoint(path string) (*ledger.Checkpoint, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if checkpoint, err := audit.ReadCheckpoint(file); err == nil {
		return &checkpoint, nil
	}
	return readSavedCheckpoint(path)
}

func isSavedCheckpoint(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false // a pipe cannot be read again
	}
	_, err := readSavedCheckpoint(path)
	return err == nil
}

func readSavedCheckpoint(path string) (*ledger.Checkpoint, error) {
	content, err := text.ReadFile(path, 1<<20)
	if err != nil {
		return nil, err
	}
	var saved struct{ Checkpoint ledger.Checkpoint } // the rest is for people to read
	if err = json.Unmarshal([]byte(content), &saved); err == nil && len(saved.Checkpoint.Response) == 0 {
		err = errors.New("it has no endorsed response")
	}
	if err != nil {
		return nil, fmt.Errorf("%s is neither an export nor a checkpoint in JSON: %w", path, err)
	}
	return &saved.Checkpoint, nil
}
