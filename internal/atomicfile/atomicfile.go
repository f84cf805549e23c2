// Package atomicfile writes files that appear whole and durable, or not at all.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// TempPrefix starts the name of an unfinished file, where it must have one.
const TempPrefix = ".maskledger-"

// A File has no name until Commit. Where the system allows it has none at
// all, so that even kill -9 leaves nothing behind.
type File struct {
	file                     *os.File
	dir                      string
	temp                     string // "" while it has no name
	written, hinted, flushed int64
	flusher                  flusher
}

// Create starts a file in dir.
func Create(dir string, mode fs.FileMode) (*File, error) {
	f := &File{file: openUnnamed(dir, mode), dir: dir}
	if f.file == nil {
		f.temp = tempName(dir)
		var err error
		if f.file, err = os.OpenFile(f.temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
			return nil, &fs.PathError{Op: "create a file in", Path: dir, Err: errors.Unwrap(err)}
		}
		TryLock(f.file) // so that ClearAbandoned spares it
	}
	f.flusher.sync = f.file.Sync
	return f, nil
}

func tempName(dir string) string { return filepath.Join(dir, TempPrefix+rand.Text()) }

// Write keeps the disk busy, so that Commit has little left to wait for. The
// frequent hint fills the disk's own cache, and the rarer sync empties it.
func (f *File) Write(b []byte) (int, error) {
	const hintEvery, syncEvery = 8 << 20, 64 << 20
	n, err := f.file.Write(b)
	if f.written += int64(n); f.written-f.hinted >= hintEvery {
		startWriteback(f.file, f.hinted, f.written-f.hinted)
		f.hinted = f.written
	}
	if err == nil && f.written-f.flushed >= syncEvery {
		f.flushed, err = f.written, f.flusher.start()
	}
	return n, err
}

// Commit gives the file its path, which must be on the same file system.
// Without replace it fails with fs.ErrExist if the path is taken.
func (f *File) Commit(path string, replace bool) error {
	if err := f.flusher.finish(); err != nil {
		return err
	}
	if replace {
		if err := RefuseKey(path); err != nil {
			return err
		}
	}
	if err := f.name(path, replace); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Place gives the file a path that is free, and syncs nothing: until a Volume's Sync, a crash
// can leave it incomplete. If Place fails, Commit may still be tried.
func (f *File) Place(path string) error {
	if err := f.flusher.wait(); err != nil {
		return err
	}
	if f.temp == "" {
		return linkUnnamed(f.file, path)
	}
	return os.Link(f.temp, path)
}

func (f *File) name(path string, replace bool) error {
	if f.temp == "" {
		if err := linkUnnamed(f.file, path); !replace || !errors.Is(err, fs.ErrExist) {
			return err
		}
		f.temp = tempName(f.dir)
		if err := linkUnnamed(f.file, f.temp); err != nil {
			return err
		}
	}
	if err := f.file.Close(); err != nil {
		return err
	}
	if !replace {
		if err := os.Link(f.temp, path); err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		// The file system has no hard links, so looking first is the best that can be done.
		if _, err := os.Lstat(path); err == nil {
			return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
		}
	}
	return os.Rename(f.temp, path)
}

// Discard releases the file. It does no harm after Commit, so defer it.
func (f *File) Discard() {
	_ = f.flusher.wait()
	_ = f.file.Close()
	if f.temp != "" {
		_ = os.Remove(f.temp)
	}
}

// WriteFile is Create, Write and Commit.
func WriteFile(path string, data []byte, mode fs.FileMode, replace bool) error {
	f, err := Create(filepath.Dir(path), mode)
	if err != nil {
		return err
	}
	defer f.Discard()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Commit(path, replace)
}

// SyncDir makes a folder's entries durable.
func SyncDir(path string) error { return SyncOpened(os.Open(path)) }

// SyncOpened is SyncDir for the result of opening a folder, which it closes.
func SyncOpened(dir *os.File, err error) error {
	if runtime.GOOS == "windows" || errors.Is(err, fs.ErrPermission) {
		err = nil // neither Windows nor a write-only folder offers a way
	} else if err == nil {
		err = dir.Sync()
	}
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil // nor do some shares
	}
	_ = dir.Close()
	return err
}

// Hint starts writing a file to the disk, so that a Volume's Sync has little left to wait for.
func Hint(file *os.File) { startWriteback(file, 0, 0) }

// TakesAnyName reports whether the folder's file system takes the names that Windows and exFAT refuse.
func TakesAnyName(dir string) bool {
	if runtime.GOOS == "windows" {
		return false
	}
	probe := tempName(dir) + `:?*|<>"`
	file, err := os.OpenFile(probe, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return false
	}
	_, _ = file.Close(), os.Remove(probe) // it is empty
	return true
}
