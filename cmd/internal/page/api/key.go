package api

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

func (a *API) session(_ context.Context, x *exchange, _ none) (session, error) {
	if x.user == nil {
		return session{false, a.KeyPath, a.Client.Identity()}, nil
	}
	return session{true, x.keyPath, a.Client.Identity()}, nil
}

type newKeyForm struct {
	Passphrase string `json:"passphrase,omitempty"`
}

func (a *API) makeKey(_ context.Context, x *exchange, f newKeyForm) (done, error) {
	if x.user != nil {
		return done{}, ledger.ErrExists.Errorf("you already have a key")
	}
	if err := os.MkdirAll(filepath.Dir(a.KeyPath), 0o700); err != nil {
		return done{}, err
	}
	seed := crypto.NewSeed()
	err := keyfile.Write(a.KeyPath, seed, f.Passphrase)
	if err == nil {
		a.adopt(seed)
	}
	return done{}, err
}

type backupForm struct {
	Folder string `json:"folder"`
}

// backUpKey copies from disk to disk, so the key never enters the browser.
func (a *API) backUpKey(_ context.Context, x *exchange, f backupForm) (string, error) {
	folder := strings.Trim(f.Folder, " \"")
	if info, err := os.Stat(folder); err != nil || !info.IsDir() || !filepath.IsAbs(folder) {
		return "", ledger.ErrInvalid.Errorf("give the whole path of a folder that exists")
	}
	key, err := os.ReadFile(x.keyPath)
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, "maskledger-backup.key")
	if err = atomicfile.WriteFile(path, key, 0o600, false); errors.Is(err, fs.ErrExist) {
		err = ledger.ErrExists.Errorf("that folder already has a backup, and it was left as it is")
	}
	return path, err
}
