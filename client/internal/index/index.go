// Package index is what a client remembers of records between runs, sealed under its seed. It makes no call.
//
// It is only a cache. Each entry has the stamp that the ledger gave it, and a file that is
// absent, cut short or another program's is simply read again from the ledger.
package index

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Entry is one record. It is never changed, only replaced.
type Entry struct {
	ID        ledger.ID
	Stamp     wire.Stamp // zero if the entry must be read again in any case
	Pool      string
	Name      string
	Type      string
	Size      int64
	Inline    bool
	Published time.Time
	Block     uint64
	Erased    bool
	detail    []byte // most commands want few records' details, so they are decoded on demand
}

// A Detail is what not every record has.
type Detail struct {
	Lineage   Lineage           `json:"lineage,omitzero"` // first, for isMoved
	Tombstone *ledger.Tombstone `json:"tombstone,omitempty"`
	Origin    *ledger.Identity  `json:"origin,omitempty"`
	Problem   string            `json:"problem,omitempty"`
	About     clinical.About    `json:"about,omitzero"`    // unless it follows from the name
	Parties   []wire.Party      `json:"parties,omitempty"` // for an owner
	Links     sealed.Links      `json:"links,omitzero"`
	Label     string            `json:"label,omitempty"`   // for a provider
	Filings   []sealed.Filing   `json:"filings,omitempty"` // likewise, and unverified
}

// NewEntry takes of the detail what the description lacks.
func NewEntry(info Info, stamp wire.Stamp, detail Detail) *Entry {
	e := &Entry{
		ID: info.ID, Stamp: stamp, Pool: info.Pool, Name: info.Name, Type: info.Type, Size: info.Size,
		Inline: info.Inline, Published: info.Published, Block: info.Block, Erased: info.Erased != nil,
	}
	if !info.Moved.IsZero() {
		e.Published, detail.Lineage = info.Moved, info.lineage
	}
	detail.Tombstone, detail.Origin, detail.Problem = info.Erased, info.Origin, info.Problem
	detail.Links = sealed.Links{Replaces: info.Replaces, Retraction: info.retraction}
	if info.About != clinical.Named(info.Name) {
		detail.About = info.About
	}
	if encoded := wire.Encode(detail); string(encoded) != "{}" {
		e.detail = encoded
	}
	return e
}

// HasDetail is false for a plain file that only its owner has touched.
func (e *Entry) HasDetail() bool { return len(e.detail) > 0 }

// isMoved reports whether the record came from another key, and decodes nothing.
func (e *Entry) isMoved() bool { return bytes.HasPrefix(e.detail, []byte(`{"lineage":`)) }

// WasDelivered reports whether a contact delivered the record to the key that it came from.
func (e *Entry) WasDelivered() bool { return e.isMoved() && e.Detail().Lineage.Contact != "" }

// Detail decodes the rest of the entry.
func (e *Entry) Detail() (detail Detail) {
	if e.HasDetail() {
		_ = json.Unmarshal(e.detail, &detail) // NewEntry wrote it, and the file's seal has kept it so
	}
	return detail
}

// InfoWith returns the description that the entry was made from.
func (e *Entry) InfoWith(detail Detail) Info {
	if detail.About.Title == "" && e.Name != "" {
		detail.About = clinical.Named(e.Name)
	}
	info := Info{
		ID: e.ID, Pool: e.Pool, Name: e.Name, Type: e.Type, About: detail.About, Size: e.Size, Inline: e.Inline, Published: e.Published,
		Block: e.Block, Origin: detail.Origin, Erased: detail.Tombstone, Problem: detail.Problem,
		Replaces: detail.Links.Replaces, retraction: detail.Links.Retraction, lineage: detail.Lineage,
	}
	if e.isMoved() {
		info.Moved, info.Published = e.Published, detail.Lineage.Published
	}
	return info
}

// An Ending is a revocation, or with no provider an erasure, that the owner has seen take effect.
type Ending struct {
	Record   ledger.ID
	Provider string
	Began    time.Time // when the grant was made, or the record published
	Back     bool      // a majority has since shown it undone
}

// Contents are all that a file holds.
type Contents struct {
	// Entries has an owner's by counter, where one with only an ID stands for a counter whose record is not known.
	Entries []*Entry
	Endings []Ending
	Marks   []byte // of a provider's inbox, when it was listed
}

// Known is false for an entry that has only an ID.
func (e *Entry) Known() bool { return e.Pool != "" }

// A File is one index on a shelf.
type File struct {
	note  notebook.Note[Contents]
	trust ledger.Hash
	saved *ledger.Hash // the digest of what this program last wrote
}

// Open returns a seed's index of one ledger. It reads nothing yet.
func Open(shelf notebook.Shelf, seed crypto.Seed, ledgerID ledger.Hash, role string, trust ledger.Trust) File {
	return File{notebook.Open[Contents](shelf, seed[:], "index/"+ledgerID.String()+"/"+role), digestOf(trust), new(ledger.Hash)}
}

// Load returns nothing of a file that it cannot read whole.
func (f File) Load() Contents {
	contents, trust, err := decode(f.note.LoadBytes())
	if err != nil {
		return Contents{}
	}
	if trust != f.trust { // its notes were read under other roots, or by software that knew less of them
		contents.Marks = nil
		contents.Entries = lists.Map(contents.Entries, func(e *Entry) *Entry { return &Entry{ID: e.ID} })
	}
	return contents
}

// OthersEndings returns those in the file, unless that is as this program last saved it.
func (f File) OthersEndings() []Ending {
	encoded := f.note.LoadBytes()
	if sha256.Sum256(encoded) == *f.saved {
		return nil
	}
	contents, _, err := decode(encoded)
	if err != nil {
		return nil
	}
	return contents.Endings
}

// Save replaces the file, if it can.
func (f File) Save(contents Contents) {
	encoded := encode(contents, f.trust)
	*f.saved = sha256.Sum256(encoded)
	f.note.SaveBytes(encoded)
}

// Delete removes the file, if it can.
func (f File) Delete() { f.note.Delete() }

func digestOf(trust ledger.Trust) ledger.Hash {
	m := codec.Message(nil).String("with annexes")
	for _, organisation := range slices.Sorted(maps.Keys(trust.Roots)) {
		m = m.String(organisation)
		for _, root := range trust.Roots[organisation] {
			m = m.Bytes(root.Raw)
		}
		for _, list := range trust.Revoked[organisation] {
			m = m.Bytes(list.Raw)
		}
	}
	return m.Hash()
}
