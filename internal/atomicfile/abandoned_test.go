package atomicfile

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

func TestOnlyAbandonedWorkIsCleared(t *testing.T) {
	dir := t.TempDir()
	running, killed := must.Get(CreateDir(dir)), must.Get(CreateDir(dir))
	defer running.Discard()
	must.Do(killed.lock.Close())
	kept := []string{filepath.Join(running.Path, "plaintext"), filepath.Join(dir, TempPrefix+"notes")}
	cleared := []string{filepath.Join(killed.Path, "plaintext"), filepath.Join(dir, TempPrefix+"123", "of the last release"), tempName(dir)}
	for _, path := range slices.Concat(kept, cleared) {
		must.Do(os.MkdirAll(filepath.Dir(path), 0o700))
		must.Do(os.WriteFile(path, nil, 0o600))
	}
	must.Do(ClearAbandoned(dir))
	for _, path := range kept {
		must.Get(os.Stat(path))
	}
	if left := must.Get(os.ReadDir(dir)); len(left) != len(kept) {
		t.Errorf("it left %v", left)
	}
}

func TestAFolderThatCannotBeSyncedIsNoFailure(t *testing.T) {
	proc, err := os.Open("/proc")
	if err != nil || proc.Sync() == nil {
		t.Skip("this needs Linux's /proc, which refuses as some shares do")
	}
	defer proc.Close()
	must.Do(SyncDir("/proc"))
}
