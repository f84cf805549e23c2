package queue

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const journalExtension = ".journal"

// A journal is one file of small items. To add one to it costs a fraction of what a file of its own would.
type journal struct {
	path string
	size int64 // as it was read, or has been written
	live int   // entries
}

type journalled struct {
	*journal
	entry
}

// journals knows the entries that a folder had when it was opened, and those that were added through it.
type journals struct {
	folder string
	writer journalWriter

	mu      sync.Mutex
	entries map[string]journalled
	spent   []*journal // that wait to be deleted
	tidying bool
}

func openJournals(folder string) (*journals, error) {
	all := &journals{folder: folder, writer: journalWriter{turn: make(chan struct{}, 1)}, entries: map[string]journalled{}}
	files, err := os.ReadDir(folder)
	for _, file := range files {
		if !strings.HasSuffix(file.Name(), journalExtension) {
			continue
		}
		if err := all.read(filepath.Join(folder, file.Name())); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return all, err
}

func (all *journals) read(path string) error {
	for range 3 { // another process may be wiping an entry
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		entries, isDamaged := entriesIn(content)
		if isDamaged {
			continue
		}
		j := &journal{path, int64(len(content)), len(entries)}
		for id, e := range entries {
			all.entries[id] = journalled{j, e}
		}
		if j.live == 0 {
			all.spent = append(all.spent, j)
		}
		return nil
	}
	return ledger.ErrIntegrity.Errorf("%s is damaged; to go on with its sound messages alone, keep a copy, and overwrite its first 8 bytes with zeros", path)
}

func (all *journals) ids() []string {
	all.mu.Lock()
	defer all.mu.Unlock()
	return slices.Collect(maps.Keys(all.entries))
}

func (all *journals) find(id string) (found journalled, known bool) {
	all.mu.Lock()
	defer all.mu.Unlock()
	found, known = all.entries[id]
	return found, known
}

// open fails with fs.ErrNotExist unless a journal has the item. It forgets one that has been wiped.
func (all *journals) open(id string) (sealedFile, error) {
	found, known := all.find(id)
	if !known {
		return sealedFile{}, fs.ErrNotExist
	}
	file, err := os.Open(found.path)
	if err != nil {
		return sealedFile{}, err
	}
	key := make([]byte, found.keySize())
	if _, err = file.ReadAt(key, found.offset); err == nil && isWiped(key) { // by an operator
		all.forget(id)
		err = fs.ErrNotExist
	}
	if err != nil {
		_ = file.Close()
		return sealedFile{}, err
	}
	return sealedFile{file, found.offset, found.entry.size}, nil
}

// wipe passes over the items that no journal has.
func (all *journals) wipe(ids []string, durably bool) (err error) {
	byJournal := map[*journal][]entry{}
	for _, id := range ids {
		if found, known := all.find(id); known {
			byJournal[found.journal] = append(byJournal[found.journal], found.entry)
		}
	}
	for j, entries := range byJournal {
		err = cmp.Or(err, j.wipe(entries, durably))
	}
	if err == nil || !durably { // a full disk may refuse a wipe, and must still get its journals back
		all.forget(ids...)
	}
	return err
}

func (j *journal) wipe(entries []entry, durably bool) error {
	file, err := os.OpenFile(j.path, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	for _, e := range entries {
		err = cmp.Or(err, e.wipe(file))
	}
	if durably {
		err = cmp.Or(err, file.Sync())
	}
	return err
}

func (all *journals) forget(ids ...string) {
	all.mu.Lock()
	for _, id := range ids {
		if found, known := all.entries[id]; known {
			delete(all.entries, id)
			if found.live--; found.live == 0 {
				all.spent = append(all.spent, found.journal)
			}
		}
	}
	isDue := all.tidying && len(all.spent) > 0
	all.mu.Unlock()
	if isDue {
		all.tidy()
	}
}

// tidy deletes the spent journals, and has forget do so from now on.
func (all *journals) tidy() {
	all.writer.turn <- struct{}{} // so that none gains an entry meanwhile
	defer func() { <-all.writer.turn }()
	all.mu.Lock()
	spent := slices.DeleteFunc(all.spent, func(j *journal) bool { return j.live > 0 })
	all.spent, all.tidying = nil, true
	all.mu.Unlock()
	for _, j := range spent {
		if j == all.writer.current {
			all.writer.close()
		}
		if !j.mayBeAnothers() {
			_ = os.Remove(j.path) // the next start tries again
		}
	}
}

// mayBeAnothers is true if a second bridge on this folder has added to the journal, or may yet. A writer locks before it writes.
func (j *journal) mayBeAnothers() bool {
	file, err := os.OpenFile(j.path, os.O_WRONLY, 0)
	if err != nil {
		return true
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || (info.Size() == 0 && time.Since(info.ModTime()) < time.Minute) {
		return true
	}
	if !atomicfile.TryLock(file) {
		return true
	}
	info, err := file.Stat()
	return err != nil || info.Size() != j.size
}
