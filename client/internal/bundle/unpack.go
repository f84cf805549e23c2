package bundle

import (
	"archive/tar"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const maxDepth = 64

// Unpack restores the archive of this size that write writes. Until write has succeeded, the files wait in a hidden folder.
func Unpack(dir string, size int64, write func(io.Writer) error) (made []string, err error) {
	waiting, err := os.MkdirTemp(dir, atomicfile.TempPrefix)
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(waiting) //nolint:errcheck // what is left there is no result
	u := unpacker{dir: waiting, room: size, folders: map[string]bool{".": true}, volume: atomicfile.OpenVolume(waiting)}
	if u.volume != nil {
		defer u.volume.Close()
	}
	source, sink := io.Pipe()
	written := make(chan error)
	go func() {
		err := write(sink)
		sink.CloseWithError(err)
		written <- err
	}()
	err = u.read(source)
	source.CloseWithError(err)
	if err := cmp.Or(<-written, err); err != nil {
		return nil, err
	}
	if err := u.sync(); err != nil {
		return nil, err
	}
	return reveal(waiting, dir)
}

type unpacker struct {
	dir     string
	room    int64 // the files together are no larger than the archive, as sparse ones could be
	files   int
	folders map[string]bool
	volume  *atomicfile.Volume // or nil, if each file must be synced by itself
}

func (u *unpacker) read(source io.Reader) error {
	archive, buffer := tar.NewReader(source), make([]byte, 256<<10)
	for entries := 0; ; entries++ {
		h, err := archive.Next()
		if errors.Is(err, io.EOF) && entries > 0 {
			_, err = io.Copy(io.Discard, source)
			return err
		} else if err != nil {
			return ledger.ErrInvalid.Errorf("the record is not a bundle, which is a tar archive: %w", err)
		}
		name := path.Clean(h.Name)
		switch u.room -= h.Size; {
		case h.Typeflag == tar.TypeXGlobalHeader:
		case h.Typeflag != tar.TypeReg && h.Typeflag != tar.TypeDir:
			return ledger.ErrInvalid.Errorf("%.200q in the archive is a link or a special file, so none of it is unpacked", h.Name)
		case !filepath.IsLocal(name) || strings.Count(name, "/") > maxDepth:
			return ledger.ErrInvalid.Errorf("%.200q in the archive leaves its folder or is too deep, so none of it is unpacked", h.Name)
		case u.room < 0 || max(entries, u.files+len(u.folders)) > MaxEntries:
			return ledger.ErrLimit.Errorf("the archive holds more bytes than its own size, or over %d files and folders", MaxEntries)
		case h.Typeflag == tar.TypeDir:
			err = u.folder(name)
		default:
			err = u.file(name, h.ModTime, archive, buffer)
		}
		if err != nil {
			return err
		}
	}
}

func (u *unpacker) folder(name string) error {
	if u.folders[name] {
		return nil
	}
	for above := name; !u.folders[above]; above = path.Dir(above) {
		u.folders[above] = true
	}
	return os.MkdirAll(filepath.Join(u.dir, name), 0o700)
}

func (u *unpacker) file(name string, modified time.Time, content io.Reader, buffer []byte) error {
	if err := u.folder(path.Dir(name)); err != nil {
		return err
	}
	u.files++
	file, err := os.OpenFile(filepath.Join(u.dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return ledger.ErrInvalid.Errorf("the archive has %.200q twice", name)
	} else if err != nil {
		return err
	}
	// Without its ReadFrom, the file takes the one buffer.
	if _, err = io.CopyBuffer(struct{ io.Writer }{file}, content, buffer); err == nil && u.volume == nil {
		err = file.Sync()
	} else if err == nil {
		atomicfile.Hint(file)
	}
	_ = os.Chtimes(file.Name(), modified, modified) // the content is what matters
	return errors.Join(err, file.Close())
}

func (u *unpacker) sync() (err error) {
	if u.volume != nil {
		return u.volume.Sync()
	}
	for name := range u.folders {
		err = cmp.Or(err, atomicfile.SyncDir(filepath.Join(u.dir, name)))
	}
	return err
}

// reveal moves the archive's top entries into dir, under names that cannot hide there.
func reveal(waiting, dir string) (made []string, err error) {
	tops, err := os.ReadDir(waiting)
	if err != nil {
		return nil, err
	}
	taken := map[string]bool{}
	for _, top := range tops {
		to := filepath.Join(dir, text.BaseName(text.AsUTF8(top.Name())))
		if _, err := os.Lstat(to); err == nil || taken[strings.ToLower(to)] {
			return nil, ledger.ErrExists.Errorf("%s already exists", to)
		}
		made, taken[strings.ToLower(to)] = append(made, to), true
	}
	for i, top := range tops {
		if err := os.Rename(filepath.Join(waiting, top.Name()), made[i]); err != nil {
			return made[:i], err
		}
	}
	return made, atomicfile.SyncDir(dir)
}
