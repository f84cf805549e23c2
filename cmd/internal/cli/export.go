package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/export"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *app) export() *cobra.Command {
	var folder string
	command := a.command(spec{
		use: "export -o FOLDER", short: "Write all your records, with their origins, consents and histories",
		long: `The records go into FOLDER/records, unencrypted. ` + export.ManifestName + ` describes them, and
` + export.BundleName + ` does so as a FHIR R4 Bundle. A record that its sender has retracted is only
described. Run it again to finish, or to bring the folder up to date.`,
		examples: []string{"maskledger export -o my-records"},
	}, a.asUser(func(ctx context.Context, u *user, _ []string) error {
		if err := requireExportFolder(folder); err != nil {
			return err
		}
		overview, err := u.owner.Overview(ctx)
		if err != nil {
			return err
		}
		ids := lists.Map(export.Wanted(overview), func(info client.Info) ledger.ID { return info.ID })
		files := map[ledger.ID]string{}
		var failure error
		u.SaveAll(ctx, ids, filepath.Join(folder, export.Records), client.SaveOptions{}, func(saved client.Saved) {
			path, err := filepath.Rel(folder, saved.Path)
			if err = cmp.Or(saved.Err, err); err == nil {
				files[saved.ID] = filepath.ToSlash(path)
			} else if failure = cmp.Or(failure, err); ctx.Err() == nil {
				a.notef("%s: %v", saved.ID.Short(), err)
			}
		})
		described := export.Describe(overview, files)
		if err := cmp.Or(ctx.Err(), writeJSON(folder, export.ManifestName, described.Manifest), writeJSON(folder, export.BundleName, described.Bundle)); err != nil {
			return err
		}
		if failure != nil {
			return fmt.Errorf("%d of %s failed, and the manifest says which: %w", len(ids)-len(files), count(len(ids), "record"), failure)
		}
		return result(a, map[string]int{"written": len(files), "retracted": len(overview.Records) - len(ids)}, func() {
			a.printf("Exported %s to %s.", count(len(files), "record"), folder)
		})
	}))
	command.Flags().StringVarP(&folder, "output", "o", "", "the `FOLDER` to write")
	return require(command, "output")
}

// requireExportFolder makes the folder, and refuses one with a description that is no earlier export's.
func requireExportFolder(folder string) error {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	var earlier export.Manifest
	content, _ := os.ReadFile(filepath.Join(folder, export.ManifestName))
	if json.Unmarshal(content, &earlier) == nil && earlier.Format == 1 && earlier.Rules != nil {
		return nil
	}
	for _, name := range []string{export.ManifestName, export.BundleName} {
		if _, err := os.Lstat(filepath.Join(folder, name)); err == nil {
			return ledger.ErrExists.Errorf("%s is not from an export, and would be overwritten: choose another folder", filepath.Join(folder, name))
		}
	}
	return nil
}

func writeJSON[T any](folder, name string, value T) error {
	encoded, err := indentedJSON(value, "")
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(filepath.Join(folder, name), []byte(encoded+"\n"), 0o600, true)
}
