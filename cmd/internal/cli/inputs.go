package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/spool"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// storing holds the flags that put and deposit share, and the pipes that they have read.
type storing struct {
	client.PutOptions
	name, mediaType string
	bundle          bool
	spools          []*spool.Spool
}

func (s *storing) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&s.Pool, "pool", client.DefaultPool, "the `POOL`, which decides how often handed-out keys end")
	flags.BoolVar(&s.Inline, "inline", false, "keep the ciphertext on the chain, where it can never be deleted (up to 64 KiB)")
	flags.StringVar(&s.name, "name", "", "the `NAME` to store one file under")
	flags.BoolVar(&s.bundle, "bundle", false, "store each folder as one record, a tar archive that get --unpack restores")
	flags.StringVar(&s.mediaType, "type", "", "the media `TYPE`, if not that of the name's extension")
}

func (s *storing) discard() {
	for _, held := range s.spools {
		held.Discard()
	}
}

func (s *storing) warn(a *app) {
	if s.Inline {
		a.notef("warning: an inline ciphertext stays on the chain and can never be deleted; erase destroys only its key")
	}
}

// An input is a file to store, or why a path is not one.
type input struct {
	path string
	file client.File
	err  error
}

func filesOf(inputs []input) (files []client.File) {
	for _, in := range inputs {
		if in.err == nil {
			files = append(files, in.file)
		}
	}
	return files
}

func (s *storing) open(ctx context.Context, a *app, path string) input {
	in := input{path: path}
	if path == "-" {
		in.file, in.err = s.drain(ctx, "stdin", func() (io.ReadCloser, error) { return io.NopCloser(a.stdin), nil })
	} else if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		in.file, in.err = s.drain(ctx, filepath.Base(path), func() (io.ReadCloser, error) { return os.Open(path) })
	} else if err == nil && info.IsDir() {
		in.file, in.err = client.BundleAt(path)
	} else {
		in.file, in.err = client.FileAt(path)
	}
	in.file.Name, in.file.Type = cmp.Or(s.name, in.file.Name), cmp.Or(s.mediaType, in.file.Type)
	return in
}

// drain reads a pipe to its end, since a file's size decides the width of its pads.
func (s *storing) drain(ctx context.Context, name string, open func() (io.ReadCloser, error)) (client.File, error) {
	held, err := spool.New()
	if err != nil {
		return client.File{}, err
	}
	s.spools = append(s.spools, held)
	limit := int64(ledger.MaxFileSize)
	if s.Inline {
		limit = ledger.MaxInlineSize
	}
	size, err := interruptible(ctx, func() (int64, error) {
		source, err := open()
		if err != nil {
			return 0, err
		}
		defer source.Close()
		return io.CopyBuffer(held, io.LimitReader(source, limit+1), make([]byte, 256<<10))
	})
	if err == nil && size > limit {
		err = ledger.ErrLimit.Errorf("the input is over the limit of %d bytes", limit)
	} else if err == nil && size == 0 {
		err = errors.New("the input is empty, as after a command that failed, so nothing was stored; an empty file can be stored by its path")
	}
	return client.File{Name: name, Size: size, Open: func() (io.ReadCloser, error) { return io.NopCloser(held.Reader()), nil }}, err
}

func (s *storing) gather(ctx context.Context, a *app, paths []string) (inputs []input, err error) {
	readStdin := false
	for _, path := range paths {
		info, err := os.Stat(path)
		switch folder := path != "-" && err == nil && info.IsDir() && !s.bundle; {
		case s.name != "" && (folder || len(paths) > 1):
			return nil, usagef("--name is for one file")
		case path == "-" && readStdin:
			return nil, usagef("standard input can be read only once")
		case folder:
			inputs = append(inputs, s.expand(path)...)
		default:
			inputs, readStdin = append(inputs, s.open(ctx, a, path)), readStdin || path == "-"
		}
	}
	if len(inputs) == 0 {
		return nil, errors.New("there is no file to store")
	}
	return inputs, ctx.Err()
}

// expand lists a folder's files, named by their paths from the folder's
// own name on. It follows no link, so it cannot leave the folder.
func (s *storing) expand(folder string) (inputs []input) {
	_ = filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		in := input{path: filepath.Clean(path), err: err}
		switch {
		case err != nil:
		case entry.IsDir():
			return nil
		case !entry.Type().IsRegular():
			in.err = errors.New("it is a link or a special file, which put of a folder does not follow; name it by itself to store it")
		default:
			below, _ := filepath.Rel(folder, path)
			in.file, in.err = client.FileAt(in.path)
			in.file.Name, in.file.Type = text.AsUTF8(filepath.Base(absolute(folder))+"/"+filepath.ToSlash(below)), s.mediaType
		}
		inputs = append(inputs, in)
		return nil
	})
	return inputs
}
