package client

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/maskledger/maskledger/internal/atomicfile"
)

// A Cache keeps a client's notes between runs, each under a name of hexadecimal digits. The SDK seals them, and
// checks them when it reads them back. The main one is the index of a seed's records, which spares each
// start from reading them all. Others let an erasure or a deposit that was killed be finished.
type Cache interface {
	// Load returns nil if nothing has this name.
	Load(name string) ([]byte, error)
	// Save replaces a note whole. With nil, it deletes it.
	Save(name string, content []byte) error
}

// CacheIn returns a cache in a folder, which is made when it is first needed. Programs may share it.
func CacheIn(folder string) Cache { return folderCache(folder) }

type folderCache string

func (f folderCache) Load(name string) ([]byte, error) {
	content, err := os.ReadFile(filepath.Join(string(f), name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return content, err
}

func (f folderCache) Save(name string, content []byte) error {
	path := filepath.Join(string(f), name)
	if content == nil {
		return os.RemoveAll(path)
	}
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return err
	}
	return atomicfile.WriteFile(path, content, 0o600, true)
}
