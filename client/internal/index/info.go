package index

import (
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
	if entry.Record.Deposit != nil && problem == nil && entry.Tombstone == nil {
		info.Origin, problem = originOf(trust, ledgerID, entry, note)
	}
	if problem != nil {
		info.Problem = problem.Error()
	}
	if info.Origin != nil && note.Annex.About != "" && !note.AboutIsSigned(ledgerID, &entry.Record) {
		note.Annex = sealed.Annex{}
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
