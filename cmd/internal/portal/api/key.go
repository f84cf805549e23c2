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
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type session struct {
	HasKey   bool            `json:"has_key"`
	KeyPath  string          `json:"key_path"`
	Identity ledger.Identity `json:"identity"`
}

func (a *API) session(_ context.Context, x *exchange) (session, error) {
	return session{x.user != nil, a.KeyPath, a.Client.Identity()}, nil
}

func (a *API) makeKey(_ context.Context, x *exchange) (done, error) {
	f, err := x.form()
	if err == nil && x.user != nil {
		err = ledger.ErrExists.Errorf("you already have a key")
	}
	if err == nil {
		err = os.MkdirAll(filepath.Dir(a.KeyPath), 0o700)
	}
	if err != nil {
		return done{}, err
	}
	seed := crypto.NewSeed()
	if err = keyfile.Write(a.KeyPath, seed, f.Passphrase); err == nil {
		a.adopt(seed)
	}
	return done{}, err
}

// backUpKey copies from disk to disk, so the key never enters the browser.
func (a *API) backUpKey(_ context.Context, x *exchange) (string, error) {
	f, err := x.form()
	if err != nil {
		return "", err
	}
	folder := strings.Trim(f.Folder, " \"")
	if info, err := os.Stat(folder); err != nil || !info.IsDir() || !filepath.IsAbs(folder) {
		return "", ledger.ErrInvalid.Errorf("give the whole path of a folder that exists")
	}
	key, err := os.ReadFile(a.KeyPath)
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, "maskledger-backup.key")
	if err = atomicfile.WriteFile(path, key, 0o600, false); errors.Is(err, fs.ErrExist) {
		err = ledger.ErrExists.Errorf("that folder already has a backup, and it was left as it is")
	}
	return path, err
}

// A sheet is a key as a browser keeps and prints it.
type sheet struct {
	Key string   `json:"key"`
	QR  [][]bool `json:"qr"`
}

// sheet adopts the key file in the form, or a new key if there is none.
func (a *API) sheet(_ context.Context, x *exchange) (s sheet, err error) {
	f, err := x.form()
	seed := crypto.NewSeed()
	if err == nil && f.Key != "" {
		seed, err = keyfile.Parse(text.Decode([]byte(f.Key)), func() (string, error) { return f.Passphrase, nil })
	}
	if err != nil {
		return s, ledger.ErrInvalid.Errorf("%s", err.Error())
	}
	line, err := keyfile.Marshal(seed, "")
	if err != nil {
		return s, err
	}
	if a.adopt(seed); a.user.Load().seed != seed {
		return s, ledger.ErrExists.Errorf("this page has another key already; load it again")
	}
	s.Key = strings.TrimSpace(string(line))
	s.QR, err = qrOf(s.Key + "\n# Fingerprint: " + f.Roots + "\n")
	return s, err
}
