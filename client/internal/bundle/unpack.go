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
	"strconv"
	"strings"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Unpack restores the archive of this size that write writes. Until write has succeeded, the files wait in a hidden folder.
func Unpack(dir string, size int64, write func(io.Writer) error) (made []string, err error) {
	if err := atomicfile.ClearAbandoned(dir); err != nil {
		return nil, err
	}
	waiting, err := atomicfile.CreateDir(dir)
	if err != nil {
		return nil, err
	}
	defer waiting.Discard()
	if err := unpackInto(waiting.Path, size, !atomicfile.TakesAnyName(waiting.Path), write); err != nil {
		return nil, err
	}
	return reveal(waiting.Path, dir)
}

func unpackInto(dir string, size int64, portable bool, write func(io.Writer) error) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	u := unpacker{root: root, room: size, portable: portable, folders: map[string]string{".": "."}, files: map[string]bool{}, volume: atomicfile.OpenVolume(dir)}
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
		return err
	}
	return u.sync()
}

type unpacker struct {
	root     *os.Root
	room     int64 // the files together are no larger than the archive, as sparse ones could be
	portable bool
	files    map[string]bool    // by their paths in the archive
	folders  map[string]string  // the same, with where each was made
	renamed  int                // how many names were taken already
	volume   *atomicfile.Volume // or nil, if each file must be synced by itself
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
		case path.IsAbs(name) || name == ".." || strings.HasPrefix(name, "../") || len(name) > maxPath:
			return ledger.ErrInvalid.Errorf("%.200q in the archive leaves its folder or is too deep, so none of it is unpacked", h.Name)
		case u.room < 0 || max(entries, len(u.files)+len(u.folders)) > MaxEntries:
			return ledger.ErrLimit.Errorf("the archive holds more bytes than its own size, or over %d files and folders", MaxEntries)
		case h.Typeflag == tar.TypeDir:
			_, err = u.folder(name)
		default:
			err = u.file(name, h.ModTime, archive, buffer)
		}
		if err != nil {
			return err
		}
	}
}

// place calls create with a safe path for a new entry. Two names can become one, by being made safe
// or on a file system that ignores case, and the second is then numbered.
func (u *unpacker) place(name string, create func(at string) error) (string, error) {
	if _, isFolder := u.folders[name]; isFolder || u.files[name] {
		return "", ledger.ErrInvalid.Errorf("the archive has %.200q twice", name)
	}
	parent, err := u.folder(path.Dir(name))
	if err != nil {
		return "", err
	}
	plain := path.Join(parent, text.SafePart(path.Base(name), parent == ".", u.portable))
	at := plain
	for err = create(at); errors.Is(err, fs.ErrExist); err = create(at) {
		u.renamed++
		at = text.Marked(plain, strconv.Itoa(u.renamed+1))
	}
	return at, err
}

func (u *unpacker) folder(name string) (string, error) {
	if at, made := u.folders[name]; made {
		return at, nil
	}
	at, err := u.place(name, func(at string) error { return u.root.Mkdir(at, 0o700) })
	u.folders[name] = at
	return at, err
}

func (u *unpacker) file(name string, modified time.Time, content io.Reader, buffer []byte) error {
	var file *os.File
	at, err := u.place(name, func(at string) (err error) {
		file, err = u.root.OpenFile(at, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		return err
	})
	if err != nil {
		return err
	}
	u.files[name] = true
	// Without its ReadFrom, the file takes the one buffer.
	if _, err = io.CopyBuffer(struct{ io.Writer }{file}, content, buffer); err == nil && u.volume == nil {
		err = file.Sync()
	} else if err == nil {
		atomicfile.Hint(file)
	}
	_ = u.root.Chtimes(at, modified, modified) // the content is what matters
	return errors.Join(err, file.Close())
}

func (u *unpacker) sync() (err error) {
	if u.volume != nil {
		return u.volume.Sync()
	}
	for _, at := range u.folders {
		err = cmp.Or(err, atomicfile.SyncOpened(u.root.Open(at)))
	}
	return err
}

// reveal moves the archive's top entries into dir.
func reveal(waiting, dir string) (made []string, err error) {
	tops, err := os.ReadDir(waiting)
	if err != nil {
		return nil, err
	}
	for _, top := range tops {
		to := filepath.Join(dir, top.Name())
		if _, err := os.Lstat(to); err == nil {
			return nil, ledger.ErrExists.Errorf("%s already exists", to)
		}
		made = append(made, to)
	}
	for i, top := range tops {
		if err := os.Rename(filepath.Join(waiting, top.Name()), made[i]); err != nil {
			return made[:i], err
		}
	}
	return made, atomicfile.SyncDir(dir)
}
