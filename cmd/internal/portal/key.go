package portal

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type session struct {
	HasKey   bool            `json:"has_key"`
	KeyPath  string          `json:"key_path"`
	Identity ledger.Identity `json:"identity"`
}

func (p *Portal) session(_ context.Context, x *exchange) (session, error) {
	return session{x.user != nil, p.KeyPath, p.Client.Identity()}, nil
}

func (p *Portal) makeKey(_ context.Context, x *exchange) (done, error) {
	f, err := x.form()
	if err == nil && x.user != nil {
		err = ledger.ErrExists.Errorf("you already have a key")
	}
	if err == nil {
		err = os.MkdirAll(filepath.Dir(p.KeyPath), 0o700)
	}
	if err != nil {
		return done{}, err
	}
	seed := crypto.NewSeed()
	if err = keyfile.Write(p.KeyPath, seed, f.Passphrase); err == nil {
		p.adopt(seed)
	}
	return done{}, err
}

// backUpKey copies from disk to disk, so the key never enters the browser.
func (p *Portal) backUpKey(_ context.Context, x *exchange) (string, error) {
	f, err := x.form()
	if err != nil {
		return "", err
	}
	folder := strings.Trim(f.Folder, " \"")
	if info, err := os.Stat(folder); err != nil || !info.IsDir() || !filepath.IsAbs(folder) {
		return "", ledger.ErrInvalid.Errorf("give the whole path of a folder that exists")
	}
	key, err := os.ReadFile(p.KeyPath)
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, "maskledger-backup.key")
	if err = atomicfile.WriteFile(path, key, 0o600, false); errors.Is(err, fs.ErrExist) {
		err = ledger.ErrExists.Errorf("that folder already has a backup, and it was left as it is")
	}
	return path, err
}
