// Package bundle turns a folder into one tar archive and back, as streams. It makes no call, and touches no key.
package bundle

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxEntries is the most files and folders in a bundle.
const MaxEntries = 100_000

// maxPath is the most bytes in a path within a bundle: what Linux allows below the folder, and the folder's own name.
const maxPath = 4096 + 256

const block = 512

// An Archive is a folder as it was listed. The same files give the same bytes, so a repeated put knows them.
type Archive struct {
	Name    string // the folder's own
	Size    int64
	entries []entry
}

type entry struct {
	path, name string
	info       fs.FileInfo
}

func (e entry) header() ([]byte, error) {
	h := tar.Header{Typeflag: tar.TypeReg, Name: e.name, Mode: 0o600, Size: e.info.Size(), ModTime: e.info.ModTime().Truncate(time.Second)}
	if e.info.IsDir() {
		h.Typeflag, h.Name, h.Mode, h.Size = tar.TypeDir, e.name+"/", 0o700, 0
	}
	var out bytes.Buffer
	err := tar.NewWriter(&out).WriteHeader(&h)
	return out.Bytes(), err
}

func padding(size int64) int64 { return -size & (block - 1) }

// List refuses a folder that holds anything but files and folders, since the rest would be lost.
func List(folder string) (*Archive, error) {
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	a := &Archive{Name: strings.Trim(filepath.Base(absolute), `/\`), Size: 2 * block}
	a.Name = cmp.Or(a.Name, "bundle")
	return a, filepath.WalkDir(folder+string(filepath.Separator), func(at string, found fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		below, errPath := filepath.Rel(folder, at)
		info, err := found.Info()
		switch err := cmp.Or(err, errPath); {
		case err != nil:
			return err
		case !info.IsDir() && !info.Mode().IsRegular():
			return ledger.ErrInvalid.Errorf("%s is a link or a special file, which a bundle cannot hold", at)
		case len(a.entries) == MaxEntries:
			return ledger.ErrLimit.Errorf("a bundle holds at most %d files and folders", MaxEntries)
		}
		e := entry{at, path.Join(a.Name, filepath.ToSlash(below)), info}
		if len(e.name) > maxPath {
			return ledger.ErrLimit.Errorf("a path in a bundle is at most %d bytes, unlike %.200q", maxPath, at)
		}
		header, err := e.header()
		if a.entries, a.Size = append(a.entries, e), a.Size+int64(len(header)); !info.IsDir() {
			a.Size += info.Size() + padding(info.Size())
		}
		return err
	})
}

// Open returns the archive's bytes. It opens each file when it comes to it, through open.
func (a *Archive) Open(open func(path string, listed fs.FileInfo) (io.ReadCloser, error)) io.ReadCloser {
	return &reader{left: a.entries, open: open, Reader: bytes.NewReader(nil)}
}

type reader struct {
	io.Reader // the rest of one entry
	file      io.ReadCloser
	left      []entry
	ended     bool
	open      func(string, fs.FileInfo) (io.ReadCloser, error)
}

func (r *reader) Read(b []byte) (int, error) {
	for {
		n, err := r.Reader.Read(b)
		if !errors.Is(err, io.EOF) || r.ended {
			return n, err
		}
		if err := r.next(); err != nil || n > 0 {
			return n, err
		}
	}
}

func (r *reader) next() error {
	_ = r.Close() // it was only read
	if r.ended = len(r.left) == 0; r.ended {
		r.Reader = bytes.NewReader(make([]byte, 2*block))
		return nil
	}
	e := r.left[0]
	header, err := e.header()
	if r.left, r.Reader = r.left[1:], bytes.NewReader(header); err != nil || e.info.IsDir() {
		return err
	}
	file, err := r.open(e.path, e.info)
	if err == nil {
		r.file, r.Reader = file, io.MultiReader(r.Reader, file, bytes.NewReader(make([]byte, padding(e.info.Size()))))
	}
	return err
}

func (r *reader) Close() (err error) {
	if r.file != nil {
		err, r.file = r.file.Close(), nil
	}
	return err
}
