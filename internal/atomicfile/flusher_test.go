package atomicfile

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/maskledger/maskledger/test/must"
)

// writeEnough writes what starts one sync.
func writeEnough(f *File) error {
	_, err := f.Write(make([]byte, 64<<20))
	return err
}

func TestAWriteThatOnlyAnEarlySyncSawFailGetsNoName(t *testing.T) {
	dir := t.TempDir()
	f, path := must.Get(Create(dir, 0o600)), filepath.Join(dir, "blob")
	defer f.Discard()
	var reported atomic.Bool
	f.flusher.sync = func() error {
		if reported.Swap(true) {
			return nil
		}
		return syscall.ENOSPC
	}
	must.Do(writeEnough(f))
	for step, err := range []error{f.Place(path), f.Commit(path, true), writeEnough(f), f.Commit(path, true)} {
		if !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("step %d gave %v", step, err)
		}
	}
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the file has its name: %v", err)
	}
}

func TestAFileIsWholeAfterEarlySyncs(t *testing.T) {
	path, want := filepath.Join(t.TempDir(), "blob"), bytes.Repeat([]byte("0123456789"), 7<<20)
	must.Do(WriteFile(path, want, 0o600, false))
	if !bytes.Equal(must.Get(os.ReadFile(path)), want) {
		t.Error("the file differs")
	}
}

func TestOneSyncRunsAtATimeAndTheLastStartsAfterAllWrites(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var begun atomic.Int32
		disk := make(chan error)
		f := flusher{sync: func() error {
			begun.Add(1)
			return <-disk
		}}
		expect := func(want int32) {
			t.Helper()
			if synctest.Wait(); begun.Load() != want {
				t.Fatalf("%d syncs have begun, not %d", begun.Load(), want)
			}
		}
		must.Do(f.start())
		must.Do(f.start())
		expect(1)
		disk <- nil
		expect(1)
		must.Do(f.start())
		finished := make(chan error)
		go func() { finished <- f.finish() }()
		expect(2)
		disk <- nil
		expect(3)
		disk <- syscall.EIO
		if err := <-finished; !errors.Is(err, syscall.EIO) {
			t.Errorf("finish gave %v", err)
		}
	})
}
