package client

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/maskledger/maskledger/client/internal/bundle"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/text"
)

// A File is something to store: its Name, media Type and Size, and a function to Open it.
type File = storing.File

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
	return File{Name: text.AsUTF8(filepath.Base(path)), Size: before.Size(), Open: func() (io.ReadCloser, error) {
		return storing.OpenSteady(path, before)
	}}, nil
}

// BundleAt returns a folder as one File, a tar archive that is made as it is read. Document.Unpack restores it.
func BundleAt(folder string) (File, error) {
	archive, err := bundle.List(folder)
	if err != nil {
		return File{}, err
	}
	open := func() (io.ReadCloser, error) { return archive.Open(storing.OpenSteady), nil }
	return File{Name: text.AsUTF8(archive.Name) + ".tar", Type: "application/x-tar", Size: archive.Size, Open: open}, nil
}
