package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/deploy"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/version"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) packageCommand() *cobra.Command {
	var members []string
	var service deploy.Service
	var output string
	var force bool
	command := a.command(spec{
		use: "package --msp MSPID...", short: "Write the collection config, and the package for chaincode as a service",
		long:     "It writes collections_config.json and endorsement_policy.txt, and with --address also maskledger.tar.gz.",
		examples: []string{"maskledger package --msp Org1MSP,Org2MSP --address chaincode.example.org:9999 --tls-ca ca.crt -o deploy"},
	}, func(context.Context, []string) error {
		collections, err := deploy.Collections(members)
		policy, errPolicy := deploy.Policy(members)
		if err = cmp.Or(err, errPolicy); err != nil {
			return usageError{err}
		}
		names, contents := []string{filepath.Join(output, "collections_config.json")}, [][]byte{collections}
		if service.Address != "" {
			archive, err := service.Package()
			if err != nil {
				return err
			}
			names, contents = append(names, filepath.Join(output, "maskledger.tar.gz")), append(contents, archive)
		}
		names, contents = append(names, filepath.Join(output, "endorsement_policy.txt")), append(contents, policy)
		err = cmp.Or(cmp.Or(lists.Map(names, func(name string) error { return refuseExisting(name, force) })...), os.MkdirAll(output, 0o777))
		for i := 0; i < len(names) && err == nil; i++ {
			err = atomicfile.WriteFile(names[i], contents[i], 0o600, force) // the package may hold a TLS key
		}
		if err != nil {
			return err
		}
		return result(a, map[string][]string{"files": names}, func() {
			for _, name := range names {
				a.printf("%s", name)
			}
		})
	})
	flags := command.Flags()
	flags.StringSliceVar(&members, "msp", nil, "the `MSPID` of each member of the collection")
	flags.StringVar(&service.Address, "address", "", "the `HOST:PORT` at which your peers reach the chaincode server")
	flags.StringVar(&service.Label, "label", defaultChaincode, "the package's `LABEL`")
	flags.StringVar(&service.RootCert, "tls-ca", "", "the root certificate `FILE` of the server, which turns TLS on")
	flags.StringVar(&service.ClientCert, "tls-client-cert", "", "the certificate `FILE` that peers show the server")
	flags.StringVar(&service.ClientKey, "tls-client-key", "", "its key `FILE`")
	flags.StringVarP(&output, "output", "o", ".", "the `FOLDER` to write to")
	flags.BoolVarP(&force, "force", "f", false, "replace existing files")
	command.MarkFlagsRequiredTogether("tls-client-cert", "tls-client-key")
	return require(command, "msp")
}

func (a *app) setup() *cobra.Command {
	return a.online(spec{
		use: "setup", short: "Give a new ledger its identity, once, as an admin", examples: []string{"maskledger --profile admin.yaml setup"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		id, err := c.Admin().Setup(ctx)
		if err != nil {
			return err
		}
		a.notef("Next: maskledger pool create standard --min-gap 1m, and for each organisation: maskledger keeper add NAME")
		return result(a, map[string]ledger.Hash{"ledger": id}, func() { a.printf("%s", id) })
	})
}

func (a *app) blobs() *cobra.Command {
	age, remove := ledger.Duration(24*time.Hour), false
	prune := a.online(spec{
		use: "prune", short: "List, or delete, blobs that no live record needs",
		long:     "A put that was killed can leave one. The store must serve this ledger alone.",
		examples: []string{"maskledger blobs prune", "maskledger blobs prune --older-than 7d --delete"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		if time.Duration(age) < client.MinPruneAge {
			return usagef("--older-than is at least 1h, since a younger blob may belong to a put that is still running")
		}
		unused, err := c.UnusedBlobs(ctx, time.Duration(age))
		if err != nil {
			return err
		}
		digests, total := make([]ledger.Hash, len(unused)), int64(0)
		for i, blob := range unused {
			digests[i], total = blob.Digest, total+blob.Size
		}
		outcome := "unused; pass --delete to remove them"
		if remove {
			if outcome, err = "deleted", c.DeleteBlobs(ctx, digests...); err != nil {
				return err
			}
		}
		a.notef("%s (%s) %s", count(len(unused), "blob"), size(total), outcome)
		return result(a, unused, func() {
			for _, digest := range digests {
				a.printf("%s", digest)
			}
		})
	})
	prune.Flags().Var(durationFlag{&age}, "older-than", "spare younger blobs; at least 1h")
	prune.Flags().BoolVar(&remove, "delete", false, "delete them")
	return a.parent("blobs", "Look after the blob store", prune)
}

func (a *app) version() *cobra.Command {
	return a.command(spec{use: "version", short: "Print the version", examples: []string{"maskledger version"}}, func(context.Context, []string) error {
		platform := runtime.GOOS + "/" + runtime.GOARCH
		return result(a, map[string]string{"version": version.String(), "format": fmt.Sprint(ledger.Format), "go": runtime.Version(), "platform": platform}, func() {
			a.printf("maskledger %s (format %d, %s, %s)", version.String(), ledger.Format, runtime.Version(), platform)
		})
	})
}
