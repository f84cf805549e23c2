package atomicfile

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
)

// A Dir is a hidden folder in which files wait until all of them are whole.
type Dir struct {
	Path string // where the files go
	lock *os.File
}

const lockName = "lock"

// CreateDir starts one in dir.
func CreateDir(dir string) (*Dir, error) {
	hidden := tempName(dir)
	d := &Dir{Path: filepath.Join(hidden, "files")}
	err := os.Mkdir(hidden, 0o700)
	if err != nil {
		return nil, err
	}
	d.lock, err = os.Create(filepath.Join(hidden, lockName))
	if err == nil {
		TryLock(d.lock)
		err = os.Mkdir(d.Path, 0o700)
	}
	if err != nil {
		d.Discard()
		return nil, err
	}
	return d, nil
}

// Discard removes the folder, with whatever is still in it.
func (d *Dir) Discard() {
	_ = d.lock.Close()
	_ = os.RemoveAll(filepath.Dir(d.Path)) // ClearAbandoned tries again
}

// Earlier releases named their folders with digits.
var unfinished = regexp.MustCompile(`^` + regexp.QuoteMeta(TempPrefix) + `([A-Z2-7]{26}|\d+)$`)

// ClearAbandoned removes the unfinished files and folders that a killed process left in dir. They may hold plaintext.
func ClearAbandoned(dir string) error {
	entries, _ := os.ReadDir(dir) // a folder that cannot be listed can still be written to
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if !unfinished.MatchString(entry.Name()) || inUse(path, entry) {
			continue
		}
		// Where locks do not work, its owner then fails, and does not take what is left of it for the whole.
		doomed := tempName(dir)
		if os.Rename(path, doomed) != nil {
			continue
		}
		if err := os.RemoveAll(doomed); err != nil {
			return fmt.Errorf("an interrupted run left plaintext in %s: %w", doomed, err)
		}
	}
	return nil
}

func inUse(path string, entry fs.DirEntry) bool {
	if entry.IsDir() {
		path = filepath.Join(path, lockName)
	}
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return true // it is another user's
	}
	defer file.Close()
	return !TryLock(file)
}
