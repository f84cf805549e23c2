package client

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"os"
	"path/filepath"
	"strings"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A File is something to store.
type File struct {
	Name string
	Type string // a media type; guessed from Name if empty
	Size int64
	// Open is called once, or twice if the file may be stored already.
	Open func() (io.ReadCloser, error)
}

// FileOf returns a File that holds data.
func FileOf(name string, data []byte) File {
	return File{Name: name, Size: int64(len(data)), Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }}
}

// FileAt returns the regular file at path, under its base name. Storing it
// fails if it changes between now and the end of reading.
func FileAt(path string) (File, error) {
	before, err := os.Stat(path)
	if err != nil {
		return File{}, err
	}
	if !before.Mode().IsRegular() {
		return File{}, fmt.Errorf("%s is not a regular file", path)
	}
	return File{Name: filepath.Base(path), Size: before.Size(), Open: func() (io.ReadCloser, error) {
		file, err := os.Open(path)
		return steadyFile{file, before}, err
	}}, nil
}

var errChanged = errors.New("the file changed while it was being read")

type steadyFile struct {
	file   *os.File
	before fs.FileInfo
}

func (f steadyFile) Close() error { return f.file.Close() }

func (f steadyFile) Read(b []byte) (int, error) {
	n, err := f.file.Read(b)
	if now, errStat := f.file.Stat(); errStat == nil && (now.Size() != f.before.Size() || !now.ModTime().Equal(f.before.ModTime())) {
		return 0, errChanged
	}
	return n, err
}

// Systems' own tables seldom know these.
var clinicalTypes = map[string]string{
	".dcm": "application/dicom", ".hl7": "application/hl7v2", ".ndjson": "application/x-ndjson", ".ccda": "application/cda+xml",
}

func (f File) note() note {
	extension := strings.ToLower(filepath.Ext(f.Name))
	return note{name: f.Name, mediaType: cmp.Or(f.Type, clinicalTypes[extension], mime.TypeByExtension(extension), "application/octet-stream")}
}

func (f File) check(inline bool) error {
	switch {
	case f.Name == "" || f.Open == nil || f.Size < 0:
		return ledger.ErrInvalid.Errorf("a file needs a name, a size and a way to open it")
	case len(f.Name) > ledger.MaxFileName:
		return ledger.ErrLimit.Errorf("a file's name is at most %d bytes, not %d", ledger.MaxFileName, len(f.Name))
	case len(f.note().mediaType) > ledger.MaxMediaType:
		return ledger.ErrLimit.Errorf("a media type is at most %d bytes", ledger.MaxMediaType)
	case f.Size > ledger.MaxFileSize:
		return ledger.ErrLimit.Errorf("a record holds at most 1 TiB, not %d bytes", f.Size)
	case inline && f.Size > ledger.MaxInlineSize:
		return ledger.ErrLimit.Errorf("an inline record holds at most %d bytes, not %d", ledger.MaxInlineSize, f.Size)
	}
	return nil
}
