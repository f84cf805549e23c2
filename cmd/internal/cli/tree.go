package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A tree is a folder that records go into under their own names, which are other people's text.
type tree struct {
	root  string
	taken map[string]bool // in lower case, as some file systems compare
}

func (t tree) save(ctx context.Context, document *client.Document, force bool) (string, error) {
	name := text.SafePath(document.Name)
	if t.taken[strings.ToLower(name)] {
		name = fmt.Sprintf("%s (%s)%s", strings.TrimSuffix(name, filepath.Ext(name)), document.ID.Short(), filepath.Ext(name))
	}
	t.taken[strings.ToLower(name)] = true
	dir, err := t.folder(filepath.Dir(name))
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, filepath.Base(name))
	return path, hintOn(document.Save(ctx, path, force), ledger.ErrExists, "choose another folder, or pass --force to replace it")
}

func (t tree) unpack(ctx context.Context, document *client.Document) (string, error) {
	dir, err := t.folder(".")
	if err != nil {
		return "", err
	}
	made, err := document.Unpack(ctx, dir)
	if len(made) == 1 {
		dir = made[0]
	}
	return dir, hintOn(err, ledger.ErrExists, "choose another folder with -o")
}

// folder makes one below the root, and follows no link on the way, which could lead out of it.
func (t tree) folder(name string) (string, error) {
	dir, err := t.root, os.MkdirAll(t.root, 0o700)
	for part := range strings.SplitSeq(name, string(filepath.Separator)) {
		if err != nil || part == "." {
			break
		}
		dir = filepath.Join(dir, part)
		if info, errStat := os.Lstat(dir); errStat != nil {
			err = os.Mkdir(dir, 0o700)
		} else if !info.IsDir() {
			err = fmt.Errorf("%s is a file or a link, and the record needs a folder there", dir)
		}
	}
	return dir, err
}
