package queue

import (
	"cmp"
	"os"
	"path/filepath"
	"sync"

	"github.com/maskledger/maskledger/internal/atomicfile"
)

// fullJournal is the size from which one takes no more. It stays on the disk until its last item has gone.
const fullJournal = 4 << 20

// A journalWriter lets the items that come during one sync share the next.
type journalWriter struct {
	mu      sync.Mutex
	waiting *batch

	turn    chan struct{} // its one token is for those below
	current *journal      // nil until an item needs one
	file    *os.File
}

type batch struct {
	first   string // ID
	content []byte
	entries map[string]entry // within the content
	done    chan struct{}
	err     error
}

// append returns nil once the item is durable.
func (all *journals) append(id string, sealed []byte) error {
	w := &all.writer
	b := w.join(id, sealed)
	select {
	case <-b.done:
	case w.turn <- struct{}{}:
		if w.take(b) {
			b.err = all.write(b)
			close(b.done)
		}
		<-w.turn
	}
	return b.err
}

func (w *journalWriter) join(id string, sealed []byte) *batch {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting == nil {
		w.waiting = &batch{first: id, entries: map[string]entry{}, done: make(chan struct{})}
	}
	b := w.waiting
	b.entries[id] = entry{int64(len(b.content)) + headerSize, int64(len(sealed))}
	b.content = appendEntry(b.content, id, sealed)
	return b
}

// take is false if an earlier turn has written the batch.
func (w *journalWriter) take(b *batch) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting != b {
		return false
	}
	w.waiting = nil
	return true
}

func (all *journals) write(b *batch) error {
	w := &all.writer
	if w.current == nil {
		if err := w.start(filepath.Join(all.folder, b.first+journalExtension)); err != nil {
			return err
		}
	}
	j := w.current
	start := max(sector, j.size)
	_, err := w.file.WriteAt(b.content, start)
	if err = cmp.Or(err, w.file.Sync()); err == nil && j.size == 0 {
		err = atomicfile.SyncDir(all.folder)
	}
	if err != nil {
		w.abandon()
		return err
	}
	j.size = start + int64(len(b.content))
	if markDurable(w.file, j.size) != nil || j.size >= fullJournal { // the mark only helps to tell damage, so it needs no sync
		w.close()
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	for id, e := range b.entries {
		all.entries[id] = journalled{j, entry{start + e.offset, e.size}}
	}
	j.live += len(b.entries)
	return nil
}

func (w *journalWriter) start(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	atomicfile.TryLock(file)
	w.current, w.file = &journal{path: path}, file
	return nil
}

// abandon takes back a write that failed. No later sync of that file could be trusted, since a system reports a loss only once.
func (w *journalWriter) abandon() {
	j := w.current
	_ = w.file.Truncate(j.size) // what stays was not acknowledged, and its sender's next try is known for a repeat
	if w.close(); j.size == 0 {
		_ = os.Remove(j.path)
	}
}

func (w *journalWriter) close() {
	if w.current != nil {
		_ = w.file.Close() // all that counts is synced
		w.current, w.file = nil, nil
	}
}

func (all *journals) close() {
	all.writer.turn <- struct{}{}
	defer func() { <-all.writer.turn }()
	all.writer.close()
}
