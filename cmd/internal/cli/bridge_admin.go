package cli

import (
	"cmp"
	"context"
	"crypto/x509"
	"encoding/pem"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/cmd/internal/bridge"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) bridgeToken(data *string) *cobra.Command {
	var sendOnly, readOnly, remove bool
	var certificateFile string
	command := a.command(spec{
		use: "token NAME", short: "Let a system call the bridge, and print its bearer token", min: 1, max: 1,
		long:     "The token is shown only now. It can send and read for every patient of the bridge.\nA change needs no restart.",
		examples: []string{"maskledger bridge token ehr --data bridge", "maskledger bridge token lab --send-only --certificate lab.pem --data bridge"},
	}, func(_ context.Context, args []string) (err error) {
		callers := bridge.Callers(*data)
		if remove {
			if err := callers.Remove(args[0]); err != nil {
				return err
			}
			return result(a, map[string]string{"removed": args[0]}, func() { a.notef("Removed %s.", args[0]) })
		}
		var certificate *x509.Certificate
		if certificateFile != "" {
			if certificate, err = readCertificate(certificateFile); err != nil {
				return err
			}
		}
		token, err := callers.Add(args[0], bridge.Caller{Send: !readOnly, Read: !sendOnly}, certificate)
		if err != nil {
			return hintOn(err, ledger.ErrExists, "choose another, or first pass --remove")
		}
		return result(a, map[string]string{"name": args[0], "token": token}, func() {
			if token != "" {
				a.printf("%s", token)
			}
		})
	})
	flags := command.Flags()
	flags.BoolVar(&sendOnly, "send-only", false, "it may not search or read")
	flags.BoolVar(&readOnly, "read-only", false, "it may not send")
	flags.StringVar(&certificateFile, "certificate", "", "know it by the client certificate in this PEM `FILE`, and make no token")
	flags.BoolVar(&remove, "remove", false, "end its access")
	command.MarkFlagsMutuallyExclusive("send-only", "read-only", "remove")
	return command
}

func readCertificate(path string) (*x509.Certificate, error) {
	content, err := text.ReadFile(path, 1<<20)
	if err != nil {
		return nil, err
	}
	for block, rest := pem.Decode([]byte(content)); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			return x509.ParseCertificate(block.Bytes)
		}
	}
	return nil, ledger.ErrInvalid.Errorf("%s holds no certificate in PEM", path)
}

// requireBridgeFolder keeps a mistyped folder from looking like an empty queue.
func requireBridgeFolder(path string) error {
	entries, err := os.ReadDir(path)
	isBridges := func(entry os.DirEntry) bool { return entry.Name() == "queue" || entry.Name() == "callers" }
	if len(entries) > 0 && !slices.ContainsFunc(entries, isBridges) {
		return ledger.ErrInvalid.Errorf("%s is no bridge's data folder: it has neither queue nor callers", path)
	}
	return err
}

func (a *app) withQueue(data *string, s spec, run func(q *queue.Queue, args []string) error) *cobra.Command {
	return a.command(s, func(ctx context.Context, args []string) error {
		if err := requireBridgeFolder(*data); err != nil {
			return err
		}
		seed, err := a.seed(ctx)
		if err != nil {
			return err
		}
		q, err := queue.Open(*data, seed)
		if err != nil {
			return err
		}
		return run(q, args)
	})
}

func (a *app) listQueue(data *string) *cobra.Command {
	return a.withQueue(data, spec{use: "ls", short: "List what waits and what was refused, and why", examples: []string{"maskledger bridge ls --data bridge"}}, func(q *queue.Queue, _ []string) error {
		entries, err := bridge.List(q)
		if err != nil {
			return err
		}
		return result(a, entries, func() {
			if len(entries) == 0 {
				a.notef("The queue is empty.")
				return
			}
			a.table(append([][]string{{"ID", "RECEIVED", "STATE", "BY", "FROM", "PATIENT", "REFERENCE", "REASON"}}, lists.Map(entries, func(e bridge.Entry) []string {
				return []string{e.ID, when(e.Received), e.State, e.Protocol, e.Sender, cmp.Or(e.Patient, "-"), cmp.Or(e.Reference, "-"), cmp.Or(e.Reason, "-")}
			})...))
		})
	})
}

func (a *app) onItems(data *string, s spec, done string, change func(*queue.Queue, ...string) error) *cobra.Command {
	s.min, s.max = 1, -1
	return a.withQueue(data, s, func(q *queue.Queue, ids []string) error {
		if err := change(q, ids...); err != nil {
			return err
		}
		return result(a, map[string][]string{done: ids}, func() { a.printf("%s %s.", count(len(ids), "item"), done) })
	})
}

func (a *app) retryItems(data *string) *cobra.Command {
	return a.onItems(data, spec{
		use: "retry ID...", short: "Send refused items again", examples: []string{"maskledger bridge retry 18f3c2a9b7e41d38k4xq --data bridge"},
		long: "Each goes to the contact that its number has now, so check that this is the right person.\nName a study's items together, and they make one record.",
	}, "queued", bridge.Retry)
}

func (a *app) dropItems(data *string) *cobra.Command {
	return a.onItems(data, spec{use: "drop ID...", short: "Delete refused items for good", examples: []string{"maskledger bridge drop 18f3c2a9b7e41d38k4xq --data bridge"}}, "dropped", bridge.Drop)
}
