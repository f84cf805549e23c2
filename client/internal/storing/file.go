package storing

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"mime"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A File is something to store.
type File struct {
	Name string
	Type string // a media type; guessed from Name if empty
	Size int64
	// Open is called more than once if the file may be stored already, or must be matched against a patient's rules.
	Open func() (io.ReadCloser, error)
	// About, if it has a title, stands in place of what would be read from the content. Keep the patient's name and number out of it.
	About clinical.About

	inheritance *Inheritance
}

// OpenSteady opens a file whose reads fail once it is no longer as it was before.
func OpenSteady(path string, before fs.FileInfo) (io.ReadCloser, error) {
	file, err := os.Open(path)
	return steadyFile{file, before}, err
}

// ErrChanged is for a file that was written to meanwhile.
var ErrChanged = errors.New("the file changed while it was being read")

type steadyFile struct {
	file   *os.File
	before fs.FileInfo
}

func (f steadyFile) Close() error { return f.file.Close() }

func (f steadyFile) Read(b []byte) (int, error) {
	n, err := f.file.Read(b)
	if now, errStat := f.file.Stat(); errStat == nil && (now.Size() != f.before.Size() || !now.ModTime().Equal(f.before.ModTime())) {
		return 0, ErrChanged
	}
	return n, err
}

// Systems' own tables seldom know these.
var clinicalTypes = map[string]string{
	".dcm": "application/dicom", ".hl7": "application/hl7v2", ".ndjson": "application/x-ndjson", ".ccda": "application/cda+xml",
}

func (f File) note() sealed.Note {
	if f.inheritance != nil {
		return f.inheritance.note()
	}
	extension := strings.ToLower(filepath.Ext(f.Name))
	return sealed.Note{Name: f.Name, MediaType: cmp.Or(f.Type, clinicalTypes[extension], mime.TypeByExtension(extension), "application/octet-stream")}
}

// DigestOf returns the SHA-256 of a file.
func DigestOf(ctx context.Context, f File) (ledger.Hash, error) {
	source, err := f.Open()
	if err != nil {
		return ledger.Hash{}, err
	}
	return ciphertexts.DigestOf(ctx, source, f.Size)
}

// AboutOf returns the about that a file's record would have. It reads no more of the file than that takes.
func AboutOf(f File) (clinical.About, error) {
	var describer clinical.Describer
	if f.About.Title == "" {
		source, err := f.Open()
		if err != nil {
			return clinical.About{}, err
		}
		defer source.Close()
		if _, err := io.Copy(&describer, io.LimitReader(source, clinical.HeaderSize)); err != nil {
			return clinical.About{}, err
		}
	}
	note := f.note()
	note.SetAbout(f.aboutBy(&describer))
	return note.About(), nil
}

func (f File) aboutBy(describer *clinical.Describer) clinical.About {
	if f.About.Title != "" {
		return f.About.Tidy()
	}
	return describer.About()
}

// Check refuses a file that no record could hold.
func Check(f File, inline bool) error {
	switch {
	case f.inheritance != nil:
		return f.inheritance.check()
	case f.Name == "" || f.Open == nil || f.Size < 0:
		return ledger.ErrInvalid.Errorf("a file needs a name, a size and a way to open it")
	case text.Blank(f.Name) || !utf8.ValidString(f.Name) || !utf8.ValidString(f.Type):
		return ledger.ErrInvalid.Errorf("a file's name and type are UTF-8, and its name is not blank, unlike %.80q", f.Name)
	case len(f.Name) > ledger.MaxFileName:
		return ledger.ErrLimit.Errorf("a file's name is at most %d bytes, not %d", ledger.MaxFileName, len(f.Name))
	case len(f.note().MediaType) > ledger.MaxMediaType:
		return ledger.ErrLimit.Errorf("a media type is at most %d bytes", ledger.MaxMediaType)
	case f.Size > ledger.MaxFileSize:
		return ledger.ErrLimit.Errorf("a record holds at most 1 TiB, not %d bytes", f.Size)
	case inline && f.Size > ledger.MaxInlineSize:
		return ledger.ErrLimit.Errorf("an inline record holds at most %d bytes, not %d", ledger.MaxInlineSize, f.Size)
	}
	return nil
}
