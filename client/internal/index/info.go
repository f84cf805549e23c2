package index

import (
	"bytes"
	"cmp"
	"time"

	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Info describes a record to someone who may read it. Name, Type and About are other
// people's text: escape them before you show them, and never use Name as a path.
type Info struct {
	ID        ledger.ID         `json:"id"`
	Pool      string            `json:"pool"`
	Name      string            `json:"name"`
	Type      string            `json:"type"`
	About     clinical.About    `json:"about,omitzero"`
	Size      int64             `json:"size"`
	Inline    bool              `json:"inline"`
	Published time.Time         `json:"published"`
	Block     uint64            `json:"block"`             // 0 until it is linked
	Origin    *ledger.Identity  `json:"origin,omitempty"`  // the verified depositor
	Erased    *ledger.Tombstone `json:"erased,omitempty"`  // an erased record has no name or type
	Problem   string            `json:"problem,omitempty"` // why its name or origin cannot be verified

	// Replaces is the record that its verified sender says this one corrects. Lists set ReplacedBy where they have both, from one organisation.
	Replaces   ledger.ID `json:"replaces,omitzero"`
	ReplacedBy ledger.ID `json:"replaced_by,omitzero"`
	// Retracted means that its sender says it was sent in error. Only lists set it. It is no longer opened or shared.
	Retracted bool `json:"retracted,omitempty"`

	// Moved is when its owner moved it from a stolen key. Published, Origin and About are then those of the first record, and reading it checks them against the chain.
	Moved time.Time `json:"moved,omitzero"`

	retraction ledger.ID
	lineage    Lineage
}

// A Lineage is what is known of a moved record's past. That of any other is zero.
type Lineage struct {
	First     ledger.ID `json:"first"`
	Published time.Time `json:"published"`
	Contact   string    `json:"contact,omitempty"`
	Apart     string    `json:"apart,omitempty"`
}

// LineageOf returns a record's.
func LineageOf(info Info) Lineage { return info.lineage }

// RetractionOf returns the ID whose reservation retracts a record, or zero.
func RetractionOf(info Info) ledger.ID { return info.retraction }

// Successors returns, for each of the records that another of them replaces, the latest that does. That must be
// from the same organisation, and be later, so that no two can hide each other.
func Successors(records map[ledger.ID]Info) map[ledger.ID]ledger.ID {
	successors, asSent := map[ledger.ID]ledger.ID{}, map[ledger.ID]Info{}
	for _, record := range records {
		asSent[cmp.Or(record.lineage.First, record.ID)] = record
	}
	for _, newer := range records {
		older, known := asSent[newer.Replaces]
		if !known || newer.Retracted || older.Origin == nil || newer.Origin.Organisation != older.Origin.Organisation || !newer.Published.After(older.Published) {
			continue
		}
		rival := records[successors[older.ID]]
		if cmp.Or(newer.Published.Compare(rival.Published), bytes.Compare(newer.ID[:], rival.ID[:])) > 0 {
			successors[older.ID] = newer.ID
		}
	}
	return successors
}

// PublicInfo returns what anyone can see of a record.
func PublicInfo(entry *ledger.Entry) Info {
	r := &entry.Record
	return Info{ID: r.ID, Pool: r.Pool, Size: r.Size, Inline: r.Inline, Published: entry.Published, Block: entry.Block, Erased: entry.Tombstone}
}

// Describe adds what the note says, and verifies a depositor. It never fails, or one depositor's bad note would hide all of an owner's records.
func Describe(trust ledger.Trust, ledgerID ledger.Hash, entry *ledger.Entry, note sealed.Note, problem error) Info {
	info := PublicInfo(entry)
	info.Name, info.Type = note.Name, note.MediaType
	if heritage, isMoved := note.HeritageIn(&entry.Record); isMoved {
		var first *ledger.Entry
		if first, problem = heritage.First(ledgerID, entry.Record.ID); problem == nil {
			info.Moved, info.Published, entry = entry.Published, first.Published, first
			info.lineage = Lineage{first.Record.ID, first.Published, heritage.Contact, heritage.Apart}
		}
	}
	if entry.Record.Deposit != nil && problem == nil && entry.Tombstone == nil {
		info.Origin, problem = originOf(trust, ledgerID, entry, note)
	}
	if problem != nil {
		info.Problem = problem.Error()
	}
	if info.Origin != nil && note.Annex.About != "" && !note.AboutIsSigned(ledgerID, &entry.Record) {
		note.Annex = sealed.Annex{}
	}
	if info.Origin != nil {
		links := note.Links()
		info.Replaces, info.retraction = links.Replaces, links.Retraction
	}
	if info.Name != "" {
		info.About = note.About()
	}
	return info
}

func originOf(trust ledger.Trust, ledgerID ledger.Hash, entry *ledger.Entry, note sealed.Note) (*ledger.Identity, error) {
	if note.Origin == nil {
		return nil, ledger.ErrIntegrity.Errorf("the depositor did not sign it")
	}
	origin, err := trust.Attested(note.Origin, note.OriginBytes(ledgerID, note.Origin.Organisation, &entry.Record), entry.Published)
	if err != nil {
		return nil, err
	}
	return &origin, nil
}
