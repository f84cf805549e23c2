package relay

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"io/fs"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A watcher is one owner's address, with the tickets that it is told about. It is kept as ID.watcher, and outlasts invitations.
type watcher struct {
	Address   string      `json:"address"`
	Confirmed bool        `json:"confirmed,omitempty"`
	CodeHash  ledger.Hash `json:"code_hash,omitzero"`
	Tickets   []watched   `json:"tickets,omitempty"`
}

// A watched is a ticket, with what its watcher has been told of.
type watched struct {
	Pass     wire.Pass `json:"pass"`
	Requests uint64    `json:"requests,omitempty"`
	Claimed  time.Time `json:"claimed,omitzero"`
}

// watchers are read once, and then kept in step with their files.
type watchers struct {
	folder Folder

	mu   sync.Mutex
	byID map[string]watcher
}

func watcherID(name ledger.Hash) string { return ledger.Hash(sha256.Sum256(name[:])).String() }

func (w *watchers) load() error {
	if w.byID != nil {
		return nil
	}
	entries, err := os.ReadDir(string(w.folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	byID := map[string]watcher{}
	for _, entry := range entries {
		if id, isWatcher := strings.CutSuffix(entry.Name(), ".watcher"); isWatcher {
			var one watcher
			if err := readJSON(w.folder.path(id, "watcher"), &one); err != nil {
				return err
			}
			byID[id] = one
		}
	}
	w.byID = byID
	return nil
}

func (w *watchers) all() (map[string]watcher, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	err := w.load()
	return maps.Clone(w.byID), err
}

// change keeps nothing of a watcher that is left with no address.
func (w *watchers) change(id string, edit func(*watcher) error) (watcher, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err := w.load(); err != nil {
		return watcher{}, err
	}
	before, path := w.byID[id], w.folder.path(id, "watcher")
	after := before
	after.Tickets = slices.Clone(before.Tickets)
	if err := edit(&after); err != nil || reflect.DeepEqual(before, after) {
		return before, err
	}
	if after.Address == "" {
		delete(w.byID, id)
		return watcher{}, os.RemoveAll(path)
	}
	if err := cmp.Or(w.folder.create(), atomicfile.WriteFile(path, append(wire.Encode(after), '\n'), 0o600, true)); err != nil {
		return before, err
	}
	w.byID[id] = after
	return after, nil
}
