// Package queue keeps what the bridge has acknowledged and not yet delivered, sealed: a large or refused item in a file of its own, and the rest in journals. docs/spec.md has their format.
package queue

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Item is one message, some DICOM instances of one study, or a list of the items that make a bundle.
type Item struct {
	ID       string    `json:"-"` // they sort by age
	Received time.Time `json:"received"`
	Protocol string    `json:"protocol"`
	Sender   string    `json:"sender"`
	// Reference is the sender's own name for it, by which an operator can ask them.
	Reference string `json:"reference,omitempty"`
	Patient
	Parts []Part `json:"parts,omitempty"`

	Study   string   `json:"study,omitempty"`
	Members []string `json:"members,omitempty"`
}

// HasInstances is true of the items that a list takes as its members.
func (i Item) HasInstances() bool { return i.Study != "" && len(i.Members) == 0 }

// Cancels is true of an item that brings no record.
func (i Item) Cancels() bool { return len(i.Parts) == 1 && i.Parts[0].Action == Cancel }

// A Patient is whom an item is for.
type Patient struct {
	Number string `json:"number"`
	Born   string `json:"born,omitempty"`
	// Desk and Since name the contact that it was accepted for. They are empty if the ledger could not say.
	Desk  string    `json:"desk,omitempty"`
	Since time.Time `json:"since,omitzero"`
}

// A Part is a stretch of an item's body, and what to do with it.
type Part struct {
	clinical.Span
	Action Action         `json:"action"`
	Key    string         `json:"key"`              // the same for each version of one result or document
	Parent string         `json:"parent,omitempty"` // the key of what it replaces, if that is another
	Digest string         `json:"digest"`           // the same for a message that is sent again
	Type   string         `json:"type"`
	About  clinical.About `json:"about,omitzero"`

	// A scope tells apart the results or documents that share a key.
	Scope       string `json:"scope,omitempty"`
	ParentScope string `json:"parent_scope,omitempty"`
	Written     int64  `json:"written,omitempty"` // in Unix time, by its sender's clock

	Instance string `json:"instance,omitempty"` // its UID, if it is one
}

// An Action says how a part stands to earlier ones.
type Action string

// The actions.
const (
	Add         Action = "add"
	Preliminary Action = "preliminary" // the next of its key replaces it
	Addition    Action = "addition"    // it replaces nothing, and a correction passes it over for what it was added to
	Unique      Action = "unique"      // its key can have no other content
	Replace     Action = "replace"
	Cancel      Action = "cancel"
)

// A Status says why an item is still there.
type Status struct {
	Refused bool   `json:"refused,omitempty"`
	Reason  string `json:"reason,omitempty"`
	// Retried is when an operator sent it again, to whichever contact its number had then.
	Retried time.Time `json:"retried,omitzero"`
	// Overruled is the reason that it had then.
	Overruled string `json:"overruled,omitempty"`
}

// A Queue is a folder. Any number of processes may read it.
type Queue struct {
	folder   string
	seal     seal
	journals *journals

	mu   sync.Mutex
	last int64 // of the IDs' times
}

// Open makes the folder if it is absent.
func Open(data string, seed crypto.Seed) (*Queue, error) {
	q := &Queue{folder: filepath.Join(data, "queue"), seal: sealOf(seed)}
	if err := os.MkdirAll(q.folder, 0o700); err != nil {
		return nil, err
	}
	var err error
	if q.journals, err = openJournals(q.folder); err != nil {
		return nil, err
	}
	ids, err := q.IDs()
	if len(ids) > 0 { // so that a clock which was set back reorders nothing
		_, _ = fmt.Sscanf(ids[len(ids)-1], "%16x", &q.last)
	}
	return q, cmp.Or(err, atomicfile.SyncDir(data))
}

// Tidy is for the bridge alone. It deletes each journal whose items have all gone, from now on.
func (q *Queue) Tidy() { q.journals.tidy() }

// Close is for a queue that was added to.
func (q *Queue) Close() { q.journals.close() }

var validID = regexp.MustCompile(`^[0-9a-f]{16}[a-z2-7]{4}$`)

func (q *Queue) path(id, kind string) string { return filepath.Join(q.folder, id+"."+kind) }

func (q *Queue) newID() string {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.last = max(q.last+1, time.Now().UnixNano())
	return fmt.Sprintf("%016x%s", q.last, strings.ToLower(rand.Text()[:4]))
}

// Add returns once the item is durable. Its work writes the body, and then says what that is. If either fails, nothing is kept.
func (q *Queue) Add(work func(body io.Writer) (Item, Status, error)) (Item, error) {
	sealed := &draft{folder: q.folder}
	defer sealed.discard()
	var item Item
	var status Status
	err := write(q.seal, sealed, func(body io.Writer) (_ Item, err error) {
		item, status, err = work(body)
		if item.Received.IsZero() {
			item.Received = time.Now()
		}
		return item, err
	})
	if item.ID = q.newID(); err == nil && status != (Status{}) { // first, so that a refused item is never seen to wait
		err = q.SetStatus(item.ID, status)
	}
	if err == nil && (sealed.isLarge() || status.Refused) { // one that waits for an operator would keep a whole journal on the disk
		err = sealed.commit(q.path(item.ID, "item"))
	} else if err == nil {
		err = q.journals.append(item.ID, sealed.pending)
	}
	if err != nil {
		q.Remove(item.ID)
	}
	return item, err
}

// IDs returns the oldest first.
func (q *Queue) IDs() (ids []string, _ error) {
	ids = q.journals.ids()
	entries, err := os.ReadDir(q.folder)
	for _, entry := range entries {
		if id, is := strings.CutSuffix(entry.Name(), ".item"); is && validID.MatchString(id) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids, err
}

func (q *Queue) open(id string) (sealedFile, error) {
	file, err := q.journals.open(id)
	if errors.Is(err, fs.ErrNotExist) {
		file, err = openWhole(q.path(filepath.Base(id), "item"))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return file, ledger.ErrNotFound.Errorf("the queue has no item %.40q", id)
	}
	return file, err
}

// Item fails with ledger.ErrNotFound for one that has gone.
func (q *Queue) Item(id string) (Item, error) {
	file, err := q.open(id)
	if err != nil {
		return Item{}, err
	}
	defer file.Close()
	var stored struct {
		Item
		Instance string `json:"instance"` // where an item of one instance may have its part's
	}
	if err := describe(q.seal, file, &stored); err != nil {
		again, errAgain := q.open(id) // another process may have wiped it just now
		if errAgain == nil {
			_ = again.Close()
		}
		return Item{}, cmp.Or(errAgain, err)
	}
	if stored.ID = id; stored.Instance != "" && len(stored.Parts) == 1 {
		stored.Parts[0].Instance = stored.Instance
	}
	return stored.Item, nil
}

// Read opens a stretch of an item's body.
func (q *Queue) Read(id string, span clinical.Span) (io.ReadCloser, error) {
	file, err := q.open(id)
	if err != nil {
		return nil, err
	}
	plain, _, err := unseal(q.seal, file)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return readCloser{io.NewSectionReader(plain, span.Offset, span.Size), file}, nil
}

type readCloser struct {
	io.Reader
	io.Closer
}

// Status returns the zero value for an item that only waits for its turn.
func (q *Queue) Status(id string) (status Status, _ error) {
	file, err := openWhole(q.path(id, "status"))
	if errors.Is(err, fs.ErrNotExist) {
		return status, nil
	} else if err != nil {
		return status, err
	}
	defer file.Close()
	err = describe(q.seal, file, &status)
	return status, err
}

// SetStatus returns once it is durable.
func (q *Queue) SetStatus(id string, status Status) error {
	file, err := atomicfile.Create(q.folder, 0o600)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := write(q.seal, file, func(io.Writer) (Status, error) { return status, nil }); err != nil {
		return err
	}
	return file.Commit(q.path(id, "status"), true)
}

// Remove need not be durable: an item that comes back is known for a repeat.
func (q *Queue) Remove(id string) {
	_ = q.journals.wipe([]string{id}, false)
	q.removeFiles(id)
}

// RemoveDurably is for items that would do harm if they came back.
func (q *Queue) RemoveDurably(ids ...string) error {
	if err := q.journals.wipe(ids, true); err != nil { // first, or a refused item could come back without its status
		return err
	}
	for _, id := range ids {
		q.removeFiles(id)
	}
	return atomicfile.SyncDir(q.folder)
}

func (q *Queue) removeFiles(id string) {
	_ = os.Remove(q.path(id, "item"))
	_ = os.Remove(q.path(id, "status"))
}

// NoticeRemovals finds the items that another process has removed, so that their journals can go too.
func (q *Queue) NoticeRemovals() {
	for _, id := range q.journals.ids() {
		if file, err := q.journals.open(id); err == nil {
			_ = file.Close()
		}
	}
}

// Nudge tells a running bridge that an operator has changed something.
func (q *Queue) Nudge() error {
	return atomicfile.WriteFile(q.path("operator", "nudge"), []byte(rand.Text()), 0o600, true)
}

// Nudged returns a word that changes with each Nudge.
func (q *Queue) Nudged() string {
	word, _ := os.ReadFile(q.path("operator", "nudge")) // there may have been none
	return string(word)
}
