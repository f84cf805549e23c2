package blobstore

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync/atomic"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type folder string

func (f folder) path(digest ledger.Hash) string { return filepath.Join(string(f), nameOf(digest)) }

func (f folder) failed(err error) error {
	if err == nil {
		return nil
	}
	return ledger.ErrUnavailable.Errorf("the blob store %s: %w", string(f), err)
}

// absent tells a blob that is gone from a share that is not mounted. A store that ever had a blob is not empty.
func (f folder) absent() error {
	empty, err := f.Empty()
	if err == nil && empty {
		return f.failed(errors.New("it is empty, as a share that is not mounted is"))
	}
	return err
}

// Empty reports whether the folder has never held a blob. Deleting blobs leaves their folders.
func (f folder) Empty() (bool, error) {
	dir, err := os.Open(string(f))
	if err != nil {
		return false, f.failed(err)
	}
	defer dir.Close()
	for {
		names, err := dir.Readdirnames(16)
		switch {
		case slices.ContainsFunc(names, blobFolder.MatchString):
			return false, nil
		case errors.Is(err, io.EOF):
			return true, nil
		case err != nil:
			return false, f.failed(err)
		}
	}
}

var blobFolder = regexp.MustCompile(`^[0-9a-f]{2}$`)

type failingWriter struct {
	io.Writer
	failed func(error) error
}

func (w failingWriter) Write(b []byte) (int, error) {
	n, err := w.Writer.Write(b)
	return n, w.failed(err)
}

func (f folder) Put(_ context.Context, write func(io.Writer) (ledger.Hash, error)) error {
	return f.put(write, f.commit)
}

func (f folder) put(write func(io.Writer) (ledger.Hash, error), commit func(file *atomicfile.File, path string) error) error {
	file, err := atomicfile.Create(string(f), 0o666)
	if err != nil {
		return f.failed(err)
	}
	defer file.Discard()
	digest, err := write(failingWriter{file, f.failed})
	if err != nil {
		return err
	}
	return f.failed(commit(file, f.path(digest)))
}

func (f folder) commit(file *atomicfile.File, path string) error {
	if os.Mkdir(filepath.Dir(path), 0o777) == nil {
		if err := atomicfile.SyncDir(string(f)); err != nil {
			return err
		}
	}
	return file.Commit(path, true)
}

// Batch gives fill a store whose blobs are durable only once Batch has returned nil.
// That takes one flush of the disk, where Put takes two for each blob.
func (f folder) Batch(fill func(client.Blobs) error) error {
	volume := atomicfile.OpenVolume(string(f))
	if volume == nil {
		return fill(f)
	}
	defer volume.Close()
	batch := &unsynced{folder: f}
	if err := fill(batch); err != nil || !batch.placed.Load() {
		return err
	}
	return f.failed(volume.Sync())
}

type unsynced struct {
	folder
	placed atomic.Bool // some blob awaits the sync
}

func (u *unsynced) Put(_ context.Context, write func(io.Writer) (ledger.Hash, error)) error {
	return u.put(write, func(file *atomicfile.File, path string) error {
		if file.Place(path) == nil {
			u.placed.Store(true)
			return nil
		}
		// Its folder is missing, or a blob of this name may be some record's, which a crash must not damage.
		return u.commit(file, path)
	})
}

func (f folder) Open(_ context.Context, digest ledger.Hash) (io.ReadCloser, error) {
	file, err := os.Open(f.path(digest))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, cmp.Or(f.absent(), missing(digest))
	} else if err != nil {
		return nil, f.failed(err)
	}
	return file, nil
}

func (f folder) Delete(_ context.Context, digest ledger.Hash) error {
	err := os.Remove(f.path(digest))
	if errors.Is(err, fs.ErrNotExist) {
		return f.absent()
	} else if err == nil {
		err = atomicfile.SyncDir(filepath.Dir(f.path(digest)))
	}
	return f.failed(err)
}

func (f folder) List(ctx context.Context, visit func(client.Blob) error) error {
	return fs.WalkDir(os.DirFS(string(f)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return f.failed(err)
		}
		if entry.IsDir() && len(name) > 2 {
			return fs.SkipDir
		}
		digest, ours := digestOf(name)
		if info, err := entry.Info(); ours && err == nil {
			return visit(client.Blob{Digest: digest, Size: info.Size(), Modified: info.ModTime()})
		}
		return ctx.Err()
	})
}
