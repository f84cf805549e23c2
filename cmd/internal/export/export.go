// Package export describes all of a patient's records, for the folder that the command writes and the archive that the page does.
package export

import (
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/fhir"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Records is the folder that the records' own paths are in, so that no name can take a description's place.
const Records = "records"

// The two descriptions.
const (
	ManifestName = "manifest.json"
	BundleName   = "bundle.fhir.json"
)

// An Export is a manifest, and the same as FHIR.
type Export struct {
	Manifest Manifest    `json:"manifest"`
	Bundle   fhir.Bundle `json:"bundle"`
}

// A Manifest has each record's origin, about, consents and history.
type Manifest struct {
	Format   int              `json:"format"`
	Made     time.Time        `json:"made"`
	Records  []Entry          `json:"records"`
	Rules    []client.Rule    `json:"rules"`
	Contacts []client.Contact `json:"contacts"`
	Tickets  []client.Ticket  `json:"tickets"` // without their secrets
}

// An Entry is one record. It has either a File, as a relative path with slashes, or the reason that it is LeftOut.
type Entry struct {
	client.RecordedHistory
	File    string `json:"file,omitempty"`
	LeftOut string `json:"left_out,omitempty"`
}

// Wanted returns the records that can be opened.
func Wanted(overview client.Overview) (infos []client.Info) {
	for _, record := range overview.Records {
		if !record.Retracted {
			infos = append(infos, record.Info)
		}
	}
	return infos
}

// Describe takes the path of each record that was written.
func Describe(overview client.Overview, files map[ledger.ID]string) Export {
	manifest := Manifest{Format: 1, Made: time.Now().UTC().Truncate(time.Second), Records: []Entry{}, Rules: []client.Rule{}, Contacts: overview.Contacts, Tickets: overview.Tickets}
	for _, record := range overview.Records {
		entry := Entry{RecordedHistory: record, File: files[record.ID]}
		if record.Retracted {
			entry.LeftOut = client.ErrRetracted.Error()
		} else if entry.File == "" {
			entry.LeftOut = "it could not be written"
		}
		manifest.Records = append(manifest.Records, entry)
	}
	for _, audience := range overview.Audience {
		manifest.Rules = append(manifest.Rules, audience.Rules...)
	}
	return Export{manifest, fhir.Overview(overview, files)}
}
