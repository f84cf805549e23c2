package client

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/maskledger/maskledger/client/internal/bundle"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/spool"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Document is a record that is ready to be read. It holds a key and the
// shards that go with it, which outlast a rotation: read it and drop it.
type Document struct {
	Info
	// Unreported is set if a provider read the document, but the ledger did not take its report of that.
	Unreported error
	// WrongStewards names the organisations whose answers to the claim were wrong, and were passed over.
	WrongStewards []string

	c      *Client
	record ledger.Record
	note   sealed.Note
	isOwn  bool
	key    crypto.UnlockedKey
	epoch  uint64
	shards []crypto.Shard
	report func(context.Context) error
}

// Bytes returns the verified plaintext.
func (d *Document) Bytes(ctx context.Context) ([]byte, error) {
	var plaintext bytes.Buffer
	if err := d.decrypt(ctx, &plaintext); err != nil {
		return nil, err
	}
	return plaintext.Bytes(), nil
}

// Copy writes the plaintext to w once all of it is verified. Until then a
// large one waits in a temporary file, under a throw-away key.
func (d *Document) Copy(ctx context.Context, w io.Writer) error {
	const inMemory = 4 << 20
	if d.Size <= inMemory {
		plaintext, err := d.Bytes(ctx)
		if err == nil {
			_, err = w.Write(plaintext)
		}
		return err
	}
	held, err := spool.New()
	if err != nil {
		return err
	}
	defer held.Discard()
	if err := d.decrypt(ctx, held); err != nil {
		return err
	}
	_, err = io.CopyBuffer(progress.Cancellable(ctx, w), held.Reader(), make([]byte, 256<<10))
	return err
}

// Save writes the plaintext to a file of mode 0600, which appears only whole
// and verified. Without replace, an existing file gives ledger.ErrExists. A key file is never replaced.
func (d *Document) Save(ctx context.Context, path string, replace bool) error {
	return d.save(ctx, path, replace, io.Discard)
}

// save gives also a copy of the plaintext.
func (d *Document) save(ctx context.Context, path string, replace bool, also io.Writer) error {
	if err := requireFree(path, replace); err != nil {
		return err
	}
	file, err := atomicfile.Create(filepath.Dir(path), 0o600)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := d.decrypt(ctx, io.MultiWriter(file, also)); err != nil {
		return err
	}
	err = file.Commit(path, replace)
	if errors.Is(err, fs.ErrExist) {
		return errExists(path)
	}
	return err
}

// Unpack restores a bundle, or any tar archive of files and folders, inside dir, and returns the paths
// that it made there. They appear only whole and verified, and replace nothing.
func (d *Document) Unpack(ctx context.Context, dir string) ([]string, error) {
	return bundle.Unpack(dir, d.Size, func(w io.Writer) error { return d.decrypt(ctx, w) })
}

func (d *Document) decrypt(ctx context.Context, w io.Writer) error {
	_, err := d.decryptAsFirst(ctx, w)
	if err == nil && d.report != nil {
		d.Unreported = d.report(ctx)
	}
	return err
}
